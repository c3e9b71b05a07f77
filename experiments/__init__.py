"""Scripts for researchers. They are not installed with the package."""
