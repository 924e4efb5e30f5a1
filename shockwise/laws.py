"""The classes of the laws."""

__all__: list[str] = []
