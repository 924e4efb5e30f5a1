"""A survey of seeded random models, each put to every question and held against other answers.

It calls only the public questions. `tests/random_models.py` makes the models, `checks` lists what
must hold, `subject` asks and compares, and `examination` turns the result into verdicts.
"""
