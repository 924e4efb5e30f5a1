"""The rest of a working unit's life if it is left alone, given all that is known of it."""
