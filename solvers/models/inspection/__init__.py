"""A hidden defect that inspections look for: failure finding, and Christer's delay time."""
