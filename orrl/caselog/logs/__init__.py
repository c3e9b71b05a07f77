"""A case log: what happened, read as tidy cases and checked for sense."""
