"""What `orrl desk` and `orrl feed` share."""

import os
import warnings
from datetime import datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from typer import Option

from orrl.errors import InputError

USUAL_DB = Path("desk.db")
DbOption = Annotated[Path | None, Option(help="The event log. [default: desk.db]")]
MapOption = Annotated[
    Path | None, Option(help="A TOML file: where the site's fields are, and its names for things.")
]
ZoneOption = Annotated[
    str | None, Option(help="The suite's, such as Europe/Oslo. [default: this computer's]")
]


def time_zone(name: str | None) -> ZoneInfo | None:
    """None if this computer's has no name to store. Its rules then serve as they are."""
    from tzlocal import get_localzone_name

    try:
        with warnings.catch_warnings(action="ignore"):
            zone = ZoneInfo(name or os.environ.get("TZ", "").lstrip(":") or get_localzone_name())
    except (LookupError, ValueError, OSError, TypeError):
        if name is None:
            return None
        raise InputError(f"--timezone {name}: no such zone. Write it like Europe/Oslo.") from None
    is_own = datetime.now(zone).utcoffset() == datetime.now().astimezone().utcoffset()
    return zone if name or is_own else None
