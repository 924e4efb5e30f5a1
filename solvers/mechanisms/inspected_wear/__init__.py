"""Wear that never falls, and that is seen at inspections or all the time."""
