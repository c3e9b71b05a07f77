"""Train a policy: the same as `orrl train`. Try --help."""

import sys

from orrl.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
