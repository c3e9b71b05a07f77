"""What if the suite were different: `orrl compare`."""
