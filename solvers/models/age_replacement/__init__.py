"""Age replacement: replace at age T or at failure, whichever comes first."""
