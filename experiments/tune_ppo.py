"""Search for settings: the same as `orrl tune`. Try --help."""

import sys

from orrl.cli import main

if __name__ == "__main__":
    main(["tune", *sys.argv[1:]])
