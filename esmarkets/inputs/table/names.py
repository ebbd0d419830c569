"""A name of its own for each row of a register, where names are blank or repeated."""

from collections import Counter
from itertools import count
from typing import Any

from esmarkets.errors import WarningText, some
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.table.remarks import Remarks

_MADE_UP = "names are made up: ..."
_TWICE = WarningText(
    "rows may list the same unit twice: .... Each counts as a unit. If that is wrong, choose "
    "rows with `where`, or delete them"
)


def numbered(name: str, number: int) -> str:
    return f"{name} ({number})"


def give_own_names(
    rows: list[dict[str, Any]], data: Columns, prefix: str, remarks: Remarks
) -> None:
    """Number all the rows that share a name, and call a nameless row after its `prefix` and row."""
    blank = [position for position, row in enumerate(rows) if "name" not in row]
    for position in blank:
        rows[position]["name"] = f"{prefix}row {data.row_number(position)}"
    if blank:
        remarks.add(_MADE_UP, f"{some(rows[position]['name'] for position in blank)} had none")

    taken = Counter(str(row["name"]) for row in rows)
    numbers = {name: count(1) for name, times in taken.items() if times > 1}
    if not numbers:
        return
    repeats = [position for position, row in enumerate(rows) if str(row["name"]) in numbers]
    for position in repeats:
        name = str(rows[position]["name"])
        free = (new for number in numbers[name] if (new := numbered(name, number)) not in taken)
        rows[position]["name"] = next(free)
    example = rows[repeats[0]]["name"]
    remarks.add(_MADE_UP, f"the rows of {some(map(repr, numbers))} are numbered, as in {example!r}")

    first_with: dict[tuple[str, ...], int] = {}
    copies = [p for p in repeats if first_with.setdefault(data.cells.rows[data.rows[p]], p) != p]
    if copies:
        remarks.add(_TWICE, f"an earlier row equals {some(map(data.row_number, copies), 'row')}")
    elif len(numbers) == len(taken) > 1:
        remarks.add(_TWICE, "every name is repeated, as in a list for several years")
