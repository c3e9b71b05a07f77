"""Reading any table that a user brings: its format, header, columns and cells."""
