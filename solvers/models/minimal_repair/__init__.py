"""Replacement at an age, with minimal repair of the failures before it.

Source: J. H. Cha, "On optimal replacement policy for a generalized model". With costs per event
alone it is Barlow and Hunter's periodic replacement with minimal repair.
"""
