"""`esm fit`: change some numbers of a config until its prices match the observed ones."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from esmarkets.errors import InputError, StorageError, WarningText, some
from esmarkets.locks import PROCESS_SETTINGS
from esmarkets.pipeline.fit.config import HEADER, Adjustable
from esmarkets.pipeline.fit.search import Fitted, searched
from esmarkets.pipeline.fit.trials import Trials
from esmarkets.pipeline.ownership import Folder
from esmarkets.pipeline.plan import make_plan
from esmarkets.pipeline.results import Results
from esmarkets.pipeline.runner import open_executor, run_plan
from esmarkets.pipeline.store import Store

FILE = "fitted.yaml"


@dataclass(frozen=True)
class FitResult:
    config: Path  # the config with the fitted values
    start: dict[str, float]
    fitted: Fitted
    results: Results  # of the fitted case, over its whole horizon
    scores: dict[str, float]  # by their words


def fit(
    config: str | Path,
    case: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> FitResult:
    """As `esm fit`. An interrupted fit resumes when it is started again.

    Args:
        config: A file with the key `fit`, or a bundled name.
        case: The case to fit. By default `base`, or else the first.
        overrides: Values by dotted key, as for `run`. The fitted config keeps them.
        out: The folder for `fitted.yaml` and the report. By default `results/NAME_fit`.
        jobs: How many solves run at once. By default one for each core.
        progress: Whether to print each step on standard error.
    """
    with PROCESS_SETTINGS:
        adjustable = Adjustable.of(config, case, overrides or {})
        start = adjustable.start()
    folder = Path(out or Path("results") / f"{adjustable.path.stem}_fit")
    store = _prepared(folder, adjustable)

    def tell(line: str) -> None:
        if progress:
            print(line, file=sys.stderr, flush=True)

    with closing(open_executor(jobs, None)) as executor:
        trials, settings = Trials(adjustable, executor, store.work), adjustable.fit
        tell(f"{adjustable.path.stem}: fitting {some(start, 'key', 3)}")
        with store.locked():
            fitted = searched(trials, start, settings.keys, settings.max_steps, tell)
        adjustable.write(folder / FILE, fitted.values, dict(_notes(adjustable, start, fitted)))
        plan = make_plan(folder / FILE, [adjustable.case.name])
        (own,) = plan.selected
        own = replace(own, warnings=(*_warnings(fitted), *own.warnings))
        results = run_plan(replace(plan, selected=[own]), folder, executor, progress=progress)
    trials.forget()
    summary = results.records[own.name].summary
    scores = {
        words: summary[key] for key, words in adjustable.fitting.scores.items() if key in summary
    }
    return FitResult(folder / FILE, start, fitted, results, scores)


def _prepared(folder: Path, adjustable: Adjustable) -> Store:
    """Refuse, before any solve, a folder in which something of the user's would be replaced."""
    written, store = folder / FILE, Store(folder)
    is_foreign = written.is_file() and not written.read_bytes().startswith(HEADER.encode()[:-1])
    if is_foreign or written.resolve() == adjustable.path.resolve():
        raise InputError(f"{written}: would be replaced; move it, or choose another --out")
    study = str(adjustable.settings["study"])
    Folder(store, study, store.manifest()).require_usable([adjustable.case.name], ())
    try:
        store.work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"{folder}: cannot be written ({error.strerror})") from None
    return store


def _notes(
    adjustable: Adjustable, start: Mapping[str, float], fitted: Fitted
) -> Iterator[tuple[str, str]]:
    for key, (least, most) in adjustable.fit.keys.items():
        note = f"{fitted.values[key]:g}, from {start[key]:g}, within {least:g} to {most:g}"
        note += "; at a bound" * (key in fitted.at_a_bound)
        yield key, note + "; not determined by the data" * (key in fitted.undetermined)


def _warnings(fitted: Fitted) -> Iterator[WarningText]:
    if fitted.at_a_bound:
        yield WarningText(
            f"the fit ends at a bound of {some(fitted.at_a_bound, most=20)}; widen the range, or "
            "look for what the model lacks"
        )
    if fitted.undetermined:
        yield WarningText(
            f"the data does not determine {some(fitted.undetermined, most=20)}: other values fit "
            "about as well. Draw no conclusion from them, or take them out of `fit.keys`"
        )
    if not fitted.has_converged:
        yield WarningText("the fit was still improving after its last step; raise `fit.max_steps`")
