"""Sampled histories of shocks and damage."""
