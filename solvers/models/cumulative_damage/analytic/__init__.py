"""The model's analytic method: sums over the count of shocks, and Gauss's rule over age.

| Symbol | Meaning |
|---|---|
| K(t) | the strength at age t; it never rises |
| P_j(t) | the probability of exactly j shocks by age t |
| A_j(t) | the probability that shock j has come by age t |
| G_j(x) | the probability that j shocks do less than x damage |
| H_j(x, K) | the probability that j shocks do less than x, and the next brings the total to K |
| δ | the discount rate |

Array shapes are named by their axes. A *row* is a shock count at which the laws are tabulated, and
a *term* is a summand of a sum over counts; they differ where `Series` sums long blocks from a few
rows. A *column* is an edge of the mesh's panels of age, or infinity. A *node* is a Gauss node, or
the time after the mesh. Each *refinement level* halves every panel, block and lattice cell.

`process` holds the laws, `mesh` says where to tabulate them, `occupancy` tabulates the shocks, and
`tables` makes the cycles of a grid of T, N and Z. `pricing` refines a cost rate until it settles.
"""
