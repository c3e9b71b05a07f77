"""Reproduce the paper: the same as `orrl reproduce`. Try --help."""

import sys

from orrl.cli import main

if __name__ == "__main__":
    main(["reproduce", *sys.argv[1:]])
