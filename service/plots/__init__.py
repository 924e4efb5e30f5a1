"""Pictures of answers, as SVG or PNG. matplotlib is loaded when the first is drawn."""

from service.plots.catalogue import draw, pictures_for

__all__ = ["draw", "pictures_for"]
