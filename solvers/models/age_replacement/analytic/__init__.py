"""The model's analytic method."""
