"""Judging policies: metrics, the schedule checker and comparisons."""
