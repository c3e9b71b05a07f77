"""A hospital's own files: day lists and case logs."""
