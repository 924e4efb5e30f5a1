"""The cost of waiting: W(t), for a unit in service that is to be replaced after a further time t.

With X its remaining life and g the model's best cost rate under the limit T alone,

    W(t) = E[cost up to and including the replacement at min(t, X)] − g·E[time that this takes],

both discounted. It is the unit's relative value in the sense of Markov decision theory.
"""
