"""The analytic method where each unit's strength is the curve K(t) times its own factor F.

A unit is in service while its damage is below both Z and F·K(t). In the symbols of the package
above, these take the place of G and H:

| Symbol | Meaning |
|---|---|
| B_j(Z, K) | the probability that j shocks do less damage than Z, and less than F·K |
| V_j(Z, K) | the probability that j shocks do less than Z, and the next reaches both Z and F·K |
"""
