"""What a log says about its suite, and the scenario file that holds it."""
