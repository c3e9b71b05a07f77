"""`orrl study`: variants, seeds and scenarios from one file, with intervals across seeds."""
