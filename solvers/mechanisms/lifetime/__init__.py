"""Failure at a random age."""
