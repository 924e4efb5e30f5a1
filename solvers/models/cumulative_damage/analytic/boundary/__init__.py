"""Boundary policies: a damage limit b(t) that never rises with age.

Damage never falls, so under such a limit a unit is in service at age t exactly if its damage is
then below b(t). A cycle's length and its chance of failure are therefore integrals over age of
terms that depend only on the level at that age, for every shock process and damage law.

`pricer` evaluates those integrals for a given table. `search` finds the best table: `grid`
tabulates the terms, `dynamic_programme` picks a level for each age, and `polyline` fits few knots
by their `line_losses`. `answer` starts the search from the best policy of T and Z.
"""
