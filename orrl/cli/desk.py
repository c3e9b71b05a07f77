import os
import sys
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from orrl.cli.options import POLICY_KINDS, USUAL_FUTURES, FuturesOption, ModuleOption
from orrl.errors import InputError

SHORTEST_TOKEN = 16


def _require_token(host: str, token: str | None) -> None:
    from orrl.desk.guard import is_loopback

    if token is None and not is_loopback(host):
        raise InputError(
            f"--host {host} is not loopback, so it needs a token. Set ORRL_DESK_TOKEN."
        )
    if token is not None and not (
        len(token) >= SHORTEST_TOKEN and token.isascii() and " " not in token
    ):
        raise InputError(
            f"The token needs {SHORTEST_TOKEN} or more ASCII characters, and no space."
        )


def desk(
    scenario: Annotated[
        str, Option(help="A built-in scenario's name, or a TOML file.")
    ] = "hospital",
    policy: Annotated[str | None, Option(help=f"{POLICY_KINDS} [default: best]")] = None,
    module: ModuleOption = None,
    db: Annotated[
        Path | None, Option(help="The event log. [default: desk.db; with --demo, none is kept]")
    ] = None,
    host: Annotated[str, Option(help="Any but loopback needs a token.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    demo: Annotated[bool, Option("--demo", help="Play through a simulated day.")] = False,
    seed: Annotated[
        int, Option(min=0, max=2**63 - 1, help="Picks the demo's day, and look-ahead's futures.")
    ] = 0,
    token: Annotated[
        str | None, Option(envvar="ORRL_DESK_TOKEN", help="What every client must send.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="A name by which clients reach the desk.")
    ] = None,
    futures: FuturesOption = USUAL_FUTURES,
) -> None:
    """Give live recommendations on the day of surgery, in a browser and through an API."""
    _require_token(host, token)
    import webbrowser

    from threadpoolctl import threadpool_limits

    from orrl.api import network_of
    from orrl.caselog.companions import load_companions
    from orrl.desk.app import ABOUT, bind, build_app, serve
    from orrl.desk.demo import Demo
    from orrl.desk.service import Desk
    from orrl.desk.store import Store
    from orrl.files import exclusive_use
    from orrl.planning import day_source
    from orrl.policies import load_policy
    from orrl.policies.registry import Effort
    from orrl.policies.shipped import BEST, shipped_policy
    from orrl.scenario import load_scenario

    with ExitStack() as stack:
        listener = stack.enter_context(bind(host, port))
        source = day_source(load_scenario(scenario))
        print("Getting ready. The first start compiles for a minute.", file=sys.stderr, flush=True)
        chosen = (
            shipped_policy(BEST, source.scenario)
            if policy is None
            else load_policy(policy, source, network_of(module), Effort(futures, seed))
        )
        db = db or (None if demo else Path("desk.db"))
        if db:
            stack.enter_context(exclusive_use(db))
        store = stack.enter_context(closing(Store(db, is_demo=demo)))
        stack.enter_context(threadpool_limits(1))  # a what-if gives each choice its own thread
        companions = load_companions(source.scenario, scenario)
        running = Desk(source, chosen, store, None if demo else datetime.now, companions)
        running.warm_up()
        for warning in filter(None, (running.caution, *companions.warnings)):
            print(warning, file=sys.stderr)
        app = build_app(
            running, Demo(running, seed) if demo else None, token, [host, *(allow_host or ())]
        )
        listener.listen()
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        kept = f"Its log is {db}." if db else "Nothing is kept."
        print(f"The desk is at {url}\n{kept} {ABOUT} Ctrl-C stops it.", flush=True)
        if demo and sys.stdout.isatty() and _has_screen():
            webbrowser.open(url)
        serve(app, listener)


def _has_screen() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
