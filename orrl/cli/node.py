from typing import Annotated

from typer import Option


def node(
    join: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="The head to join. Without it, this is the head."),
    ] = None,
    port: Annotated[int, Option(min=1, max=65535, help="The head's port.")] = 6379,
    cpus: Annotated[int | None, Option(min=1, help="[default: every core]")] = None,
    network: Annotated[
        bool, Option("--network", help="Listen on the network, not only on loopback.")
    ] = False,
) -> None:
    """Run one node of a Ray cluster, until stopped. It needs RAY_AUTH_TOKEN."""
    from orrl import cluster
    from orrl.cores import usable_cores

    cluster.run_node(join, port, cpus or usable_cores(), network)
