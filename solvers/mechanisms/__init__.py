"""The ways of failing that several models share. Like a model, each has two methods."""
