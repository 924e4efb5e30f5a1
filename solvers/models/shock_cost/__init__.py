"""Shocks that raise costs: each needs a repair, and leaves the unit dearer to run.

Sources: Puri and Singh, "Optimum replacement of a system subject to shocks and a mathematical
lemma"; Park and Jang, "Optimal replacement policy for a system subject to shocks"; Boland and
Proschan (1982, 1983).

Let P_j(t) be the probability of exactly j shocks by age t, s_j that of surviving j shocks, and L(t)
that of outliving a lifetime that has nothing to do with shocks. Up to the age T,

    length  = integral of L(t) * sum of s_j P_j(t)
    running = integral of L(t) * sum of s_j P_j(t) * running(j, t)
    repairs = integral of L(t) * d(sum of s_j * repair(j) * P(j shocks or more by t)).

Replacing at the first shock after T adds the rest of the interval that holds T.
"""
