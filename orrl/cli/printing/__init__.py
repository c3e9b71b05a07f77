"""The text and tables that several commands print."""
