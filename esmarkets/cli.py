"""The `esm` command. Heavy imports wait inside the commands, so that help is instant."""

import atexit
import codecs
import gc
import io
import json
import os
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import closing
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esmarkets import forks
from esmarkets.errors import InputError, StorageError, in_words, notes_and_warnings, prefixed
from esmarkets.pipeline.interrupt import prompt_interrupt
from esmarkets.pipeline.remarks import merged_over_cases
from esmarkets.solvers.log import VERBOSE

if TYPE_CHECKING:
    from esmarkets.pipeline.plan import Plan
    from esmarkets.pipeline.results import Results

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
RESUME = "Interrupted. Finished cases are kept: run again to resume."
MAX_ROWS, MAX_FIGURES, MAX_NOTES = 12, 5, 25
_SPELLINGS = {"⊥": "_|_", "×": "x", "−": "-", "≤": "<=", "≥": ">=", "α": "alpha"}


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="esmarkets")
def main() -> None:
    """Run studies of electricity markets, with a certificate for every result.

    Exit codes: 0 done, 1 a case failed, 2 bad input, 130 interrupted.
    """
    # Sweeping the libraries' objects for garbage, as they load and at exit, takes half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    codecs.register_error("spelt", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt")


def _spelt(error: UnicodeError) -> tuple[str | bytes, int]:
    """Plain letters for what the output's encoding lacks, as cp1252 does on Windows."""
    if isinstance(error, UnicodeEncodeError) and (sign := error.object[error.start]) in _SPELLINGS:
        return _SPELLINGS[sign], error.start + 1
    return codecs.backslashreplace_errors(error)


def command(name: str) -> Callable[[Callable[..., int | None]], click.Command]:
    """Register a command whose errors become a message and an exit code."""

    def register(function: Callable[..., int | None]) -> click.Command:
        @wraps(function)
        def guarded(verbose: bool, **arguments: Any) -> None:
            if verbose:
                os.environ[VERBOSE] = "1"
            try:
                with prompt_interrupt(RESUME, INTERRUPTED):
                    sys.exit(function(**arguments) or 0)
            except KeyboardInterrupt:
                click.echo(RESUME, err=True)
                sys.exit(INTERRUPTED)
            except BrokenPipeError:
                raise  # click ends quietly, as `| head` expects
            except Exception as error:
                if verbose:
                    traceback.print_exc()
                click.echo(f"error: {in_words(error)}", err=True)
                sys.exit(BAD_INPUT if isinstance(error, InputError | StorageError) else FAILED)

        flag = click.option("--verbose", is_flag=True, help="Show solver output and tracebacks.")
        return main.command(name)(flag(guarded))

    return register


def config_arguments(function: Any) -> Any:
    for decorate in (
        click.option(
            "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Replace a value."
        ),
        click.option("--case", "cases", multiple=True, metavar="NAME", help="Only this case."),
        click.argument("configs", nargs=-1, required=True, metavar="CONFIG..."),
    ):
        function = decorate(function)
    return function


def _share(_: Any, __: Any, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d+)/(\d+)", text)):
        raise click.BadParameter("write I/N, such as 3/8")
    return int(match[1]), int(match[2])


@command("run")
@config_arguments
@click.option("--out", type=Path, metavar="DIR", help="Default: results/<config name>.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Default: all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask scheduler's workers.")
@click.option(
    "--wait",
    type=click.FloatRange(0),
    default=60.0,
    metavar="SECONDS",
    help="For a worker, once the cluster's last has left; default 60.",
)
@click.option("--share", callback=_share, metavar="I/N", help="Solve the I-th of N shares.")
@click.option("--force", is_flag=True, help="Solve again what is up to date.")
@click.option("--no-report", is_flag=True, help="Write no tables, figures or report.")
@click.option("--strict", is_flag=True, help="Count an approximate case as failed.")
def run(
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    wait: float,
    share: tuple[int, int] | None,
    force: bool,
    no_report: bool,
    strict: bool,
    **selection: Any,
) -> int:
    """Solve and report. CONFIG is a path or a bundled name."""
    from esmarkets.pipeline.executor import hide_dask
    from esmarkets.studies import BUNDLED, study_names

    if not scheduler and "xarray" not in sys.modules and study_names() == list(BUNDLED):
        hide_dask()  # a plug-in might use it, or threads of its own
        forks.allow(jobs)
    from esmarkets.pipeline.runner import default_folder, open_executor, run_plan

    plans = _plans(**selection)
    if len({out or default_folder(plan) for plan in plans}) < len(plans):
        raise InputError("these configs would share one results folder; run them one at a time")
    code = 0
    with closing(open_executor(jobs, scheduler, wait)) as executor:
        for plan in plans:
            results = run_plan(
                plan, out, executor, force=force, share=share, progress=True, report=not no_report
            )
            code = max(code, _conclude(results, strict, reported=not (share and results.missing)))
    return code


@command("fit")
@click.argument("config")
@click.option("--case", metavar="NAME", help="Default: base, or else the first.")
@click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Replace a value.")
@click.option("--out", type=Path, metavar="DIR", help="Default: results/<config name>_fit.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Default: all cores.")
def fit(config: str, case: str | None, assignments: list[str], **where: Any) -> int:
    """Fit the keys under `fit` to observed prices, and write fitted.yaml."""
    from esmarkets.pipeline import fit as fitting
    from esmarkets.pipeline.plan import parse_overrides

    done = fitting.fit(config, case, parse_overrides(assignments), progress=True, **where)
    for key, value in done.fitted.values.items():
        click.echo(f"{key}: {value:g} (from {done.start[key]:g})")
    for words, score in done.scores.items():
        click.echo(f"{words}: {score:.3f}")
    code = _conclude(done.results, strict=False)
    click.echo(f"Fitted config: {done.config}")
    return code


@command("validate")
@config_arguments
def validate(**selection: Any) -> None:
    """Check configs and their data, and list the cases."""
    for plan in _plans(**selection):
        click.echo(f"{plan.path}: valid, study {plan.study_name}, {len(plan.selected)} cases")
        for case in plan.selected:
            click.echo(f"  {case.name}" + ("  (synthetic inputs)" if case.synthetic else ""))
        said = {case.name: notes_and_warnings(case.remarks()) for case in plan.selected}
        notes = merged_over_cases({name: notes for name, (notes, _) in said.items()})
        _say(notes, merged_over_cases({name: warnings for name, (_, warnings) in said.items()}))


@command("report")
@click.argument("folder", type=Path, metavar="DIR")
def report(folder: Path) -> int:
    """Redraw tables and figures from stored cases."""
    from esmarkets.pipeline.report import redraw

    results = redraw(folder)
    if results.overrides:
        click.echo(results.overrides, err=True)
    if results.missing:
        click.echo(f"error: no result for {', '.join(results.missing)}; run again", err=True)
    return _conclude(results, strict=False) or (FAILED if results.missing else 0)


@command("prune")
@click.argument("folder", type=Path, metavar="DIR")
@click.option("--unfinished", is_flag=True, help="Also the cases of runs that are not finished.")
def prune(folder: Path, unfinished: bool) -> None:
    """Delete the stored cases that are no part of the folder's run."""
    from esmarkets.pipeline import runner
    from esmarkets.pipeline.store import Store

    click.echo(f"Cases deleted: {runner.prune(folder, unfinished)}")
    if Store(folder).awaited_keys():
        click.echo("note: cases of an unfinished run are kept; --unfinished deletes them", err=True)


@command("compare")
@click.argument("before", type=Path, metavar="DIR")
@click.argument("after", type=Path, metavar="DIR")
@click.option("--rtol", type=click.FloatRange(0), default=1e-6, help="Relative; default 1e-6.")
@click.option("--atol", type=click.FloatRange(0), default=1e-6, help="Absolute; default 1e-6.")
@click.option("--ignore", multiple=True, metavar="PATTERN", help="Files or columns to pass over.")
def compare(before: Path, after: Path, **tolerances: Any) -> int:
    """Name the figures that moved; exit code 1 if any did. Additions are only listed."""
    from esmarkets.pipeline.compare import Comparison

    comparison = Comparison(**tolerances)
    moved = list(comparison.differences(before, after))
    added = list(comparison.additions(before, after))
    verdict = f"{len(moved) or 'No'} difference{'s' * (len(moved) != 1)}."
    if added:
        verdict += f" Added, and not compared: {len(added)}."
    click.echo("\n".join([*added, *moved, verdict]))
    return FAILED if moved else 0


@command("explain")
@click.argument("config")
@click.option("--case", default="base", metavar="NAME", help="Default: base.")
@click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Replace a value.")
@click.option("--latex", is_flag=True, help="Print the conditions as LaTeX.")
@click.option("--limit", type=click.IntRange(0), default=2, help="Rows of each name; 0 for all.")
@click.option("--export", type=Path, metavar="FILE", help="Solve, and write .lp or .mps.")
@click.option("--price-range", is_flag=True, help="Solve, and list prices that are not unique.")
def explain(config: str, case: str, assignments: list[str], limit: int, **wanted: Any) -> None:
    """Print the KKT conditions of a case's game."""
    from esmarkets.pipeline.explain import explain_case

    (plan,) = _plans([config], [case], assignments)
    click.echo(explain_case(plan, limit=limit or None, **wanted))


@command("check-pypsa")
@click.argument("network", type=Path, metavar="FILE")
@click.option("--time-limit", type=click.FloatRange(1), default=600.0, metavar="SECONDS")
def check_pypsa(network: Path, time_limit: float) -> int:
    """Hold our reading of a PyPSA network against PyPSA's own model."""
    from esmarkets.inputs.schema import remarks_on
    from esmarkets.market.against_pypsa import check_against_pypsa
    from esmarkets.system import load_system

    _say(*notes_and_warnings(remarks_on(load_system(network))))
    certificate = check_against_pypsa(network, time_limit)
    for check in certificate.checks:
        if "PyPSA" in check.name or not check.passed:
            click.echo(f"{'ok' if check.passed else 'failed'}: {check}")
    return 0 if certificate.certified else FAILED


@command("list")
def list_configs() -> None:
    """List the bundled studies."""
    from esmarkets.pipeline.bundled import bundled_configs
    from esmarkets.studies import BUNDLED, study_names

    for name, path in bundled_configs().items():
        headline = path.read_text(encoding="utf-8").partition("\n")[0]
        click.echo(f"{name:<24}{headline.lstrip('# ')}")
    for name in study_names()[len(BUNDLED) :]:
        click.echo(f"{name:<24}From another package: name it under `study:` in a config.")


@command("init")
@click.argument("folder", type=Path, metavar="DIR")
def init(folder: Path) -> None:
    """Copy the bundled configs and scenarios, to edit."""
    from esmarkets.pipeline.bundled import copy_bundled

    count = len(copy_bundled(folder))
    click.echo(f"Wrote {count} files. Next: esm run {folder / 'configs' / 'market.yaml'}")


@command("schema")
@click.argument("study")
def schema(study: str) -> None:
    """Print a study's JSON Schema, for editors."""
    from esmarkets.pipeline.editor_schema import config_schema

    click.echo(json.dumps(config_schema(study), indent=2))


@command("series")
@click.argument("file")
@click.option("--column", metavar="NAME", help="Heading of the values, or their column's number.")
@click.option("--timezone", metavar="TZ", help="Of times that state none, as Europe/Dublin.")
@click.option("--step", default="1h", show_default=True, metavar="STEP", help="Average to this.")
@click.option("--fill", metavar="HOW", help="Fill gaps: interpolate, previous or zero.")
@click.option("--dayfirst/--monthfirst", default=None, help="How to read 01/02/2015.")
@click.option("--sheet", metavar="NAME", help="Of a workbook with several.")
@click.option("--marks", metavar="start|end", help="Which end of its interval a time marks.")
@click.option("--where", multiple=True, metavar="KEY=VALUE", help="Only the rows with this value.")
@click.option("--repeats", metavar="HOW", help="Settle rows that give one time two values.")
@click.option("--decimal", metavar="MARK", help="The decimal mark, where 1.234 is ambiguous.")
@click.option("--resolution", metavar="STEP", help="The length of a row without a time, as 15min.")
@click.option("--round-to", metavar="STEP", help="Round times that wander to this, as 15min.")
@click.option("--as-year", metavar="YEAR", help="Move the values to the same dates of this year.")
def series(step: str, where: list[str], **options: Any) -> None:
    """Print a file's series as a study reads it, with times in UTC."""
    from esmarkets.inputs.series.printed import series_as_csv

    wanted: dict[str, list[str]] = {}
    for heading, equals, value in (condition.partition("=") for condition in where):
        if not equals:
            raise InputError(f"--where {heading}: write KEY=VALUE, such as PriceArea=DK2")
        wanted.setdefault(heading.strip(), []).append(value.strip())
    text, remarks = series_as_csv(options | {"where": wanted}, step)
    _say(*notes_and_warnings(prefixed(f"{options['file']}: ", remark) for remark in remarks))
    click.echo(text, nl=False)


def _plans(configs: list[str], cases: list[str], assignments: list[str]) -> list["Plan"]:
    """Check every config before any is solved."""
    from esmarkets.pipeline.plan import make_plan, parse_overrides

    overrides, plans, mistakes = parse_overrides(assignments), [], []
    for config in configs:
        try:
            plans.append(make_plan(config, cases, overrides))
        except InputError as error:
            mistakes.append(str(error))
    if mistakes:
        raise InputError("\n".join(mistakes))
    return plans


def _say(notes: list[str], warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    for note in notes:
        click.echo(f"note: {note}", err=True)


def _conclude(results: "Results", strict: bool, reported: bool = True) -> int:
    """Print the headline figures and what went wrong, and give the exit code."""
    from esmarkets.pipeline.report import tally
    from esmarkets.reporting.tables import to_text

    summary = results.measures
    figures = [
        name for name in summary if name not in ("certified", "synthetic_inputs", "fitted_inputs")
    ]
    top = summary[figures].head(MAX_ROWS)
    common = top[top["status"] != "failed"].dropna(axis=1).columns
    shown = top[common[: 1 + MAX_FIGURES]].reset_index()
    starred = summary["synthetic_inputs"].head(MAX_ROWS).tolist()
    shown["case"] = [name + " *" * star for name, star in zip(shown["case"], starred, strict=True)]
    click.echo(to_text(shown))
    if len(summary) > MAX_ROWS:
        click.echo(f"... and {len(summary) - MAX_ROWS} more in {results.folder / 'summary.csv'}")
    if any(starred):
        click.echo("* on synthetic inputs")
    remarks = results.remarks
    if len(remarks) > MAX_NOTES:
        remarks[MAX_NOTES:] = [f"{len(remarks) - MAX_NOTES} more notes are in the report"]
    _say([*remarks, *results.outdated, *results.notices], results.warnings)
    for name in results.approximate:
        click.echo(f"case {name} is approximate: {results.certificates[name].shortfall}", err=True)
    problems = [f"case {name} failed: {reason}" for name, reason in results.failed.items()]
    for problem in (problems := problems + results.manifest.get("problems", [])):
        click.echo(f"error: {problem}", err=True)
    click.echo(tally(results))
    if not reported:
        click.echo("The last share to finish reports.")
    elif results.report.is_file():
        click.echo(f"Report: {results.report}")
    else:
        click.echo(f"Summary: {results.folder / 'summary.csv'}")
        click.echo(f"For tables, figures and the report: esm report {results.folder}")
    return FAILED if problems or (strict and results.approximate) else 0
