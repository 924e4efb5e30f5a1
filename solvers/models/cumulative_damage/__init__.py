"""Cumulative damage: shocks add damage, and the unit fails when damage reaches its strength.

Sources: Lee, "On a special case of a problem in the cumulative damage model"; Nakagawa (1976);
Nanda, Bhuyan and Dewanji, "Optimal replacement policy under cumulative damage model and strength
degradation with applications".

With P_j(t) the probability of exactly j shocks by age t, G_j(x) that of less than x damage after
j shocks, and a strength K that never rises, a unit is still in service at t < T with probability

    sum over j < N of P_j(t) * G_j(min(Z, K(t))).

Its integral is the mean length of a cycle, and the probabilities of the endings are like sums.
"""
