"""What is said at a desk: events, the words in them, and each visit's record across days."""
