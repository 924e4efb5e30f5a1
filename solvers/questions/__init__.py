"""The questions: each one's request, its answer, and the function between them."""
