"""What is random or wears: distributions, shocks, damage and strength."""
