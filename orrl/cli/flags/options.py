"""Options that several commands share."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

Scenario = Annotated[str, Option(help="A built-in scenario's name, or a TOML file.")]
Seed = Annotated[int, Option(min=0, max=2**63 - 1, help="Picks the days.")]
# None stands for "not given", so that --resume can take these from the run.
ResumedScenario = Annotated[
    list[str] | None,
    Option(
        help="A built-in scenario's name, a TOML file, or a folder of them. Repeat it to train on "
        "several suites. [default: paper]"
    ),
]
View = Annotated[
    str | None,
    Option(
        metavar="types|cases",
        help="Choose among types of case, as in the paper, or among cases, which suits a hospital. "
        "[default: types; cases for several suites]",
    ),
]
From = Annotated[
    str | None,
    Option(
        "--from",
        metavar="POLICY",
        help="Start from this policy. One that is not such a network is imitated.",
    ),
]
Limit = Annotated[
    list[str] | None,
    Option(
        metavar="MEASURE=VALUE",
        help="Keep a mean within a limit, as in urgent_wait=20; or the worst days, as in "
        "overtime:p90=190 or emergency_wait:cvar90=30; or one type, as in "
        "electives_put_off@joint=0.05. Times are minutes. Repeat it for more.",
    ),
]
Futures = Annotated[
    int, Option(min=1, max=100_000, help="The most futures that look:NAME plays for one choice.")
]
USUAL_FUTURES = 256
POLICY_KINDS = (
    "A rule's name, 'rolling', 'best', 'general', 'learned', a policy file, a rule card, or your "
    "own package.module:name. Put look: before one to look ahead."
)
ResumedSeed = Annotated[int | None, Option(min=0, max=2**63 - 1, help="[default: 0]")]
Days = Annotated[int, Option(min=1, max=1_000_000, help="How many days to simulate.")]
Out = Annotated[
    Path | None, Option(help="A new or empty folder for the results. [default: a numbered one]")
]
Policies = Annotated[
    list[str] | None, Option(help=f"{POLICY_KINDS} Repeat it for more. [default: every rule]")
]
Module = Annotated[
    str | None,
    Option(
        metavar="PACKAGE.MODULE:CLASS", help="Your own network, to train or to load a policy in."
    ),
]
Features = Annotated[
    str | None,
    Option(
        metavar="PACKAGE.MODULE:NAME", help="Your own features, to train or to load a policy with."
    ),
]
Reward = Annotated[
    str | None,
    Option(metavar="PACKAGE.MODULE:NAME", help="Your own term, added to the reward in training."),
]
Shift = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=FACTOR",
        help="Change the days without telling the plans or policies, as in lengths=1.2. The others "
        "are spread, arrivals and cancellations. Each day draws from a range such as 0.8:1.3.",
    ),
]
Sheet = Annotated[str | None, Option(help="Which sheet of a workbook, if several hold data.")]
Encoding = Annotated[str | None, Option(help="A text file's encoding, if the guess is wrong.")]
Report = Annotated[bool, Option(help="Write report.html.")]
Address = Annotated[str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster.")]


def how_to_resume(command: str, out: Path, **code: str | None) -> str:
    """`code` are the flags that name a user's own, and so must be given again."""
    again = ["orrl", command, "--out", str(out), "--resume"]
    again += [word for flag, name in code.items() if name for word in (f"--{flag}", name)]
    return f"Stopped. To go on: {shlex.join(again)}"
