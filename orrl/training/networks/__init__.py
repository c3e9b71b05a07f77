"""The actor and the critic in PyTorch, as RLlib modules."""
