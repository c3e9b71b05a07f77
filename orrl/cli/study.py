import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from orrl.cli.flags import options
from orrl.files import numbered_folder


def study(
    file: Annotated[Path, Argument(help="A TOML file of variants, seeds and scenarios.")],
    out: Annotated[
        Path | None,
        Option(help="A new folder, or that of a study to go on with. [default: a numbered one]"),
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Refuse to begin afresh, if --out holds no study.")
    ] = False,
    address: options.Address = None,
) -> None:
    """Train and compare variants over several seeds, with intervals across them."""
    from orrl.cli.printing.prose import say
    from orrl.cli.printing.tables import print_rows, progress_bar
    from orrl.files import exclusive_use
    from orrl.study.variants.design import load_design
    from orrl.study.variants.findings import Findings
    from orrl.study.variants.report import write_study_report
    from orrl.study.variants.store import Run, open_study
    from orrl.study.variants.tables import caption, table_rows, write_tables
    from orrl.study.variants.verdict import cautions, sentences

    design = load_design(file)
    out = out or numbered_folder("runs", design.name)
    with exclusive_use(out):
        runs = open_study(design, out, resume)
        left = [run for run in runs if not run.scores().covers(run.cell)]
        done = len(runs) - len(left)
        welcome = f"{len(runs):,} runs, of which {done:,} are finished."
        watch = f" To watch: tensorboard --logdir {out}" * bool(left)
        print(*design.notes, welcome + watch, sep="\n", file=sys.stderr)

        def announce(run: Run) -> None:
            nonlocal done
            done, scores = done + 1, run.scores()
            scored = None if scores.error else scores.tests[run.cell.tests[0].key]
            ending = f"{scored.means['reward']:,.1f}" if scored else f"failed. {scores.error}"
            print(f"{done} of {len(runs)}. {run}: {ending}", file=sys.stderr)

        if left:
            from orrl.study.variants.runs import do_runs

            try:
                with progress_bar("Runs", len(left), in_logs=False) as show:
                    do_runs(left, out, address, announce, show)
            except (KeyboardInterrupt, SystemExit):
                again = shlex.join(["orrl", "study", str(file), "--out", str(out)])
                print(f"Stopped. To go on: {again}", file=sys.stderr)
                raise
        findings = Findings(design, runs)
        write_tables(findings, out)
        write_study_report(findings, out / "report.html")
    for standing in findings.standings:
        say("", caption(design, standing.label), "")
        print_rows(table_rows(standing))
        say("", *sentences(standing))
    say(*cautions(findings), "", f"The tables and the report are in {out}")
    if findings.failed:
        raise Exit(1)
