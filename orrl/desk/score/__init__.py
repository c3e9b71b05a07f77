"""Keeping score: what the desk foresaw, beside what then happened."""
