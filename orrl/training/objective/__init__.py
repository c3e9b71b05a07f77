"""What a run is asked to learn: its suites, settings and limits, and their prices."""
