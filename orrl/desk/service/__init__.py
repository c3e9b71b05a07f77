"""The desk at work: it takes entries and lists, and gives advice."""
