"""A process of wear, fitted to readings of its running total."""
