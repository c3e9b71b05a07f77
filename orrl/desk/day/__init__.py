"""A day as a view of its visits' records: its cases, its rooms' lists and its surgeons."""
