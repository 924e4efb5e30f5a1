"""Block replacement: replace at T, 2T, …, and renew or repair whatever fails between."""
