"""The methods that answer questions of any model. None of them knows a model by name."""
