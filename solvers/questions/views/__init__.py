"""The figures behind the pictures of a policy, beyond those in its answer."""
