"""Thin adapters over the kernel: `orrl.envs.rllib` and `orrl.envs.aec`."""
