"""One iteration of RLlib's PPO: its days, its samplers and its learner."""
