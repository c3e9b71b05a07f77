"""A day's list: what is booked."""
