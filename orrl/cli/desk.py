import logging
import os
import sys
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option, Typer

from orrl.cli import desk_record
from orrl.cli.flags import options
from orrl.cli.flags.desk_options import USUAL_DB, DbOption, MapOption, ZoneOption, time_zone
from orrl.errors import InputError

SHORTEST_TOKEN = 16
commands = Typer(rich_markup_mode=None, subcommand_metavar="[backup | export | scorecard]")


def _require_tokens(host: str, token: str | None, read_token: str | None) -> None:
    from orrl.desk.web.guard import is_loopback

    if token is None and not is_loopback(host):
        raise InputError(
            f"--host {host} is not loopback, so it needs a token. Set ORRL_DESK_TOKEN."
        )
    if read_token is not None and token in (None, read_token):
        raise InputError("A read-only token needs another for writing. Set ORRL_DESK_TOKEN too.")
    given = [one for one in (token, read_token) if one is not None]
    if any(len(one) < SHORTEST_TOKEN or not one.isascii() or " " in one for one in given):
        raise InputError(
            f"The token needs {SHORTEST_TOKEN} or more ASCII characters, and no space."
        )


def _require_feed_flags(port: int | None, host: str, senders: list[str], has_map: bool) -> None:
    from orrl.desk.web.guard import is_loopback

    if port is None and (senders or has_map or not is_loopback(host)):
        raise InputError("The feed is off without --hl7-port. Add it, as in --hl7-port 2575.")
    if not (senders or is_loopback(host)):
        raise InputError(
            f"--hl7-host {host} is not loopback, so name who may send. Add --hl7-sender ADDRESS."
        )


def _address(host: str, port: int) -> str:
    return f"{f'[{host}]' if ':' in host else host}:{port}"


@commands.callback(invoke_without_command=True)
def desk(
    context: Context,
    scenario: options.Scenario = "hospital",
    policy: Annotated[
        str | None,
        Option(help=f"{options.POLICY_KINDS} [default: best, or projected if calibrated]"),
    ] = None,
    module: options.Module = None,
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
    futures: options.Futures = options.USUAL_FUTURES,
    think_seconds: Annotated[
        float, Option(min=0.01, max=30, help="The time limit on looking ahead, for all rooms.")
    ] = 0.5,
    fetch_minutes: Annotated[
        int, Option(min=0, max=240, help="From sending for a patient until they are ready.")
    ] = 20,
    timezone: ZoneOption = None,
    read_token: Annotated[
        str | None, Option(envvar="ORRL_DESK_READ_TOKEN", help="For wall screens. It cannot write.")
    ] = None,
    tls_cert: Annotated[Path | None, Option(help="A PEM certificate, to serve HTTPS.")] = None,
    tls_key: Annotated[Path | None, Option(help="Its key.")] = None,
    hl7_port: Annotated[
        int | None, Option(min=0, max=65535, help="Take HL7 SIU messages here, over MLLP.")
    ] = None,
    hl7_host: Annotated[str, Option(help="Any but loopback needs --hl7-sender.")] = "127.0.0.1",
    hl7_sender: Annotated[
        list[str] | None, Option(metavar="ADDRESS", help="An IP address or range that may send.")
    ] = None,
    hl7_map: MapOption = None,
    shadow: Annotated[
        bool, Option("--shadow", help="Record forecasts and advice for a scorecard, and show none.")
    ] = False,
) -> None:
    """Give live recommendations on the day of surgery, in a browser and through an API."""
    if context.invoked_subcommand:
        context.obj = db
        return
    _require_tokens(host, token, read_token)
    _require_feed_flags(hl7_port, hl7_host, hl7_sender or [], hl7_map is not None)
    if shadow and demo:
        raise InputError("The demo needs its advice followed, so it cannot run with --shadow.")
    import webbrowser

    from threadpoolctl import threadpool_limits

    from orrl.api import own_code
    from orrl.caselog.stored.suite_files import load_suite_files
    from orrl.desk.advice.look_ahead import Thinking
    from orrl.desk.advice.model import usual_policy
    from orrl.desk.feed.intake import Intake
    from orrl.desk.feed.server import FeedServer, sender_networks
    from orrl.desk.feed.site_map import load_site_map
    from orrl.desk.log.store import Store
    from orrl.desk.service.desk import Desk
    from orrl.desk.web import serving
    from orrl.desk.web.app import ABOUT, build_app
    from orrl.desk.web.demo import Demo
    from orrl.desk.web.guard import is_loopback
    from orrl.desk.web.screens import Screens
    from orrl.files import exclusive_use
    from orrl.planning import day_source
    from orrl.policies import load_policy
    from orrl.policies.registry import Effort
    from orrl.scenario import load_scenario

    serving.require_certificate(tls_cert, tls_key)
    zone, senders = time_zone(timezone), sender_networks(hl7_sender or ())
    with ExitStack() as stack:
        listener = stack.enter_context(serving.bind(host, port))
        if hl7_port is not None:
            feed_listener = stack.enter_context(serving.bind(hl7_host, hl7_port, "--hl7-"))
        source = day_source(load_scenario(scenario))
        site = load_site_map(hl7_map, source.scenario)
        print("Getting ready. The first start compiles for a minute.", file=sys.stderr, flush=True)
        chosen = (
            usual_policy(source)
            if policy is None
            else load_policy(policy, source, own_code(module), Effort(futures, seed))
        )
        db = db or (None if demo else USUAL_DB)
        if db:
            stack.enter_context(exclusive_use(db))
        store = stack.enter_context(closing(Store(db, is_demo=demo)))
        stack.enter_context(threadpool_limits(1))  # forecasts have threads of their own
        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
        suite_files = load_suite_files(source.scenario, scenario)
        thinking = Thinking(policy is None, think_seconds, futures, seed)
        wall_clock = None if demo else lambda: datetime.now(UTC)
        running = Desk(source, chosen, store, wall_clock, suite_files, thinking, zone, shadow)
        running.keep_scenario_of_old_days()
        intake = Intake(running, site, is_on=demo or hl7_port is not None)
        intake.try_again()
        screens = Screens(running, fetch_minutes)
        screens.warm_up()
        for warning in filter(None, (running.caution, *suite_files.warnings)):
            print(warning, file=sys.stderr)
        if not (tls_cert or is_loopback(host)):
            print("Without --tls-cert, tokens cross the network unencrypted.", file=sys.stderr)
        hosts, played = [host, *(allow_host or ())], Demo(intake, seed) if demo else None
        app = build_app(running, played, token, hosts, read_token, intake, screens)
        listener.listen()
        url = f"http{'s' * bool(tls_cert)}://{_address(host, listener.getsockname()[1])}"
        lines = [f"The desk is at {url}"]
        stack.enter_context(serving.upkeep(intake, app.state.keeper))
        if hl7_port is not None:
            stack.enter_context(FeedServer(intake, senders).serving(feed_listener))
            lines.append(f"The feed is at {_address(hl7_host, feed_listener.getsockname()[1])}")
        kept = f"Its log is {db}." if db else "Nothing is kept."
        if shadow:
            lines.append(f"It shows no advice. See how it fares at {url}/scorecard")
        print(*lines, f"{kept} {ABOUT} Ctrl-C stops it.", sep="\n", flush=True)
        if demo and sys.stdout.isatty() and _has_screen():
            webbrowser.open(url)
        serving.serve(app, listener, tls_cert, tls_key)


@commands.command()
def backup(
    context: Context,
    copy: Annotated[
        Path | None,
        Argument(help="The new file. [default: desk-DATE-TIME.db, beside the database]"),
    ] = None,
    db: DbOption = None,
    out: Annotated[Path | None, Option(help="The same as COPY.")] = None,
) -> None:
    """Copy the database into one file, even while the desk runs."""
    from orrl.desk.log.store import back_up
    from orrl.files import require_unused

    db = db or context.obj or USUAL_DB
    copy = copy or out or db.with_stem(f"{db.stem}-{datetime.now():%Y-%m-%d-%H%M%S}")
    if copy.is_dir():
        raise InputError(f"{copy}: this is a folder. Give the name of a new file.")
    require_unused(copy, "Give the copy another name.")
    print(f"Copied {back_up(db, copy):,} entries to {copy}.")


commands.command()(desk_record.export)
commands.command()(desk_record.scorecard)


def _has_screen() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
