"""What calibration stores with a scenario: its forecast, its key and its types' rules."""
