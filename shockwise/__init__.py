"""Optimal replacement of equipment that wears under shocks."""

__all__: list[str] = []
