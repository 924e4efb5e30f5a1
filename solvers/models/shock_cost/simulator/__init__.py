"""The model's simulator."""
