"""The analytic method's search and answer, written once against a model's cycle."""
