"""Block replacement, simulated."""
