from pathlib import Path
from typing import Annotated

from typer import Option

from orrl.errors import InputError


def suites(
    out: Annotated[Path, Option(help="A new or empty folder for the scenario files.")],
    count: Annotated[int, Option(min=1, max=2000, help="How many to make.")] = 30,
    seed: Annotated[int, Option(min=0, max=2**63 - 1, help="general trained on 0 and 1.")] = 0,
    fewest_rooms: Annotated[int, Option(min=2, max=40)] = 2,
    most_rooms: Annotated[int, Option(min=2, max=40)] = 40,
    alike: Annotated[
        bool, Option("--alike", help="Only small suites whose rooms are alike, as in the paper.")
    ] = False,
) -> None:
    """Make up varied suites, to train or test one policy on many."""
    import tomli_w

    from orrl.files import staged_folder, write_atomically
    from orrl.scenario.generator import generate_paper_like, generate_suite

    if fewest_rooms > most_rooms:
        raise InputError(f"--fewest-rooms {fewest_rooms} is above --most-rooms {most_rooms}.")
    generate = generate_paper_like if alike else generate_suite
    with staged_folder(out) as folder:
        for number in range(count):
            keys = generate(seed, number, fewest_rooms, most_rooms)
            write_atomically(folder / f"suite-{number:04}.toml", tomli_w.dumps(keys))
    print(f"{count:,} made-up suites are in {out}")
