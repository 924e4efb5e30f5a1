"""The classes of the models."""

__all__: list[str] = []
