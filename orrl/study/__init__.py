"""The paper's whole study, from nothing to one report."""
