"""The stored days: the database, each day's log, the handover, and what is read off a log."""
