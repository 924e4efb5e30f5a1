"""The mean number of failures in a block, for each kind of repair, and the costs that follow."""
