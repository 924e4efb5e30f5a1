"""The remaining life under shocks, by sums over their number."""
