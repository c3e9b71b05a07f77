"""A day at the desk: its events, its cases and clock, and its state after playing its log."""
