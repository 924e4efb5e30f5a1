"""What models and engines share: the model protocol, policies, unit states and answers."""
