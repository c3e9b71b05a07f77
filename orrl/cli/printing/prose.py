"""Printing sentences, so that no word is cut at the edge of the screen."""

import re
import shutil
import sys
import textwrap

WIDTH = 100  # of all that a command prints, in columns


def folded(line: str, indent: int, width: int = WIDTH) -> str:
    return textwrap.fill(line, width, subsequent_indent=" " * indent, break_on_hyphens=False)


def say(*paragraphs: str) -> None:
    """Wraps them at a terminal. In a pipe or a file each stays one line, which grep can find."""
    width = min(WIDTH, shutil.get_terminal_size().columns)
    for line in "\n".join(paragraphs).split("\n"):
        is_command = line.startswith("  orrl ")  # to be copied whole
        if sys.stdout.isatty() and not is_command and len(line) > width:
            bullet = re.match(r" *(- |\d+\. )|  +", line)
            line = folded(line, bullet.end() if bullet else 0, width)
        print(line, flush=True)
