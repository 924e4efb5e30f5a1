"""The least (fixed cost + cost) / length over a caller's own tables."""
