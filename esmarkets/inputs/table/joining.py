"""What is said of a table whose rows come from several files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from esmarkets.errors import WarningText, prefixed, some
from esmarkets.inputs.schema import Provenance
from esmarkets.inputs.table.defaults import BOLD_DEFAULTS
from esmarkets.inputs.table.file import FileRows, TableFile


def joined_provenance(files: list[tuple[FileRows, Provenance]], settings: TableFile) -> Provenance:
    """That of the first file, with the remarks on all of them."""
    first, *others = (provenance for _, provenance in files)
    names = [Path(str(other.file)).name for other in others]
    notes = list(first.notes)
    if others:
        notes.append(f"is joined by the rows of {some(names)}")
    for name, other in zip(names, others, strict=True):
        notes += [prefixed(f"{name}: ", note) for note in other.notes]
    notes += _columns_that_some_lack([places for places, _ in files], settings)
    return replace(first, notes=tuple(notes))


def _columns_that_some_lack(files: list[FileRows], settings: TableFile) -> Iterator[str]:
    gaps = []
    for key in BOLD_DEFAULTS:
        lacking = [Path(file.file).name for file in files if key not in file.headings]
        if 0 < len(lacking) < len(files) and key not in settings.defaults:
            gaps.append(f"`{key}` in {some(lacking)}")
    if gaps:
        yield WarningText(
            f"keys that only some files have keep their own defaults: {'; '.join(gaps)}. Add "
            "those columns, or give the values under `defaults`"
        )
