"""The period of each asset's replacement, within limits on money and crews.

It is a multiple-choice knapsack problem. Nothing here knows where the costs come from.
"""
