"""Failure when the damage that shocks add reaches a strength."""
