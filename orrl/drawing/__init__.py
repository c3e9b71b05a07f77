"""Pictures of a day, for the reports and the environments."""
