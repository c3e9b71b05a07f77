"""Training one shared policy with RLlib's PPO."""
