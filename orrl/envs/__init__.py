"""Thin adapters over the kernel, for RLlib, PettingZoo, Gymnasium and Stable-Baselines3."""
