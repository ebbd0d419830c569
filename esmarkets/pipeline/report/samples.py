"""A run's stored cases, gathered into their samples."""

import re
from collections.abc import Iterator

import pandas as pd

from esmarkets.pipeline.results import Results
from esmarkets.pipeline.store import file_stem
from esmarkets.reporting.samples import Draws
from esmarkets.studies.base import Cases


def samples_of(results: Results) -> Iterator[tuple[str, Draws, Cases]]:
    """Each sample that has a result: a stem for its files, its draws, and their cases.

    A sweep with a sample has one sample for each of its places.
    """
    entries, members = results.manifest["cases"], dict[str, list[str]]()
    for name in (name for name, entry in entries.items() if "drawn" in entry):
        members.setdefault(re.sub(r",draw=\d+(?=\]$)|\[draw=\d+\]$", "", name), []).append(name)
    for sample, names in members.items():
        if not (cases := [results.case(name) for name in names if name in results]):
            continue
        drawn = entries[names[0]]["drawn"]
        inputs = pd.DataFrame([case.labels for case in cases])[drawn]
        figures = pd.DataFrame([case.summary for case in cases])
        used = Cases(cases)
        used.among(names)
        yield f"sample_{file_stem(sample)}", Draws(sample, inputs, figures, len(names)), used
