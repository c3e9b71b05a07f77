"""Reading the tables in what a command printed."""

from rich.cells import cell_len


def fitting_tables(text):
    """The tables, each as its own text. Fails if there is none, or one is over 100 columns wide."""
    tables = [part for part in text.split("\n\n") if "──" in part or part.startswith("Columns\n")]
    assert max(cell_len(line) for table in tables for line in table.splitlines()) <= 100, text
    return tables
