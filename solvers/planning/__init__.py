"""Questions that a planner asks of any model."""
