"""The measurements behind experiments/benchmark.py. Each yields its figures as it goes."""
