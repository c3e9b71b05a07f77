"""Which orrl this is, and what a stored result was made with."""

from functools import cache
from importlib import metadata

__version__ = "0.3.0"


def versions() -> dict[str, str]:
    """Read from the installed packages, so neither Ray nor PyTorch has to load."""
    return {"orrl": __version__} | {name: _installed(name) for name in ("ray", "torch")}


@cache
def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:  # a policy runs without either
        return "not installed"


def versions_text() -> str:
    return "orrl {orrl} (Ray {ray}, PyTorch {torch})".format_map(versions())
