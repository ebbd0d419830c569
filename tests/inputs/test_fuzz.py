"""Damaged files are read or refused by name. None ends in a traceback."""

import random
from contextlib import suppress

import pytest
from pydantic import ValidationError

from esmarkets.errors import InputError
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.inputs.yaml.tree import parse_value
from esmarkets.system.parts import Generator
from tests.marks import slow_after

SERIES = [
    "Time (CET),load\n" + "".join(f"2024-10-27 0{h}:00,{h}.5\n" for h in (0, 1, 2, 2, 3, 4)),
    "date;hour;interval;v\n"
    + "".join(f"31.03.2024;{h};{q};1,5\n" for h in (1, 2, 4) for q in "12"),
    "Hour ending,tz,v\n" + "".join(f"11/13/2024 {h}:00,EST,7\n" for h in range(1, 6)),
    "".join(f"2025;10;15;{period};2.5\n" for period in range(1, 9)),
    ",".join(["day", *map(str, range(1, 25))]) + "\n2024-01-15" + ",3" * 24 + "\n",
    "time,kW\n00:30,1\n01:00,2\n01:30,3\n",
]
TABLE = "Name,Capacity (GW),marginal_cost,must_run\n,MW,,%\na,0.5,10,5%\nb,1,,\nTotal,1.5,,\n"
YAML = "a: &x {b: [1, 2e3], file: c.csv}\nd: *x\n<<: *x\n"
PIECES = [*'019,;:.-/"()[]#=% \t\n', "", "25", "1e999", "9" * 30, "UTC", "+01", "3B", "é", "\n\n"]


def damaged(text, draw):
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(text) + 1)
        text = text[:at] + draw.choice(PIECES) + text[at + draw.choice([0, 1, 1, 5, 40]) :]
    return text


def fuzz(seed, write):
    draw = random.Random(seed)
    options = {"timezone": draw.choice([None, "CET"]), "marks": draw.choice([None, None, "end"])}
    with suppress(InputError):
        Series.parse({"file": write(damaged(draw.choice(SERIES), draw)), **options})
    with suppress(InputError, ValidationError):
        Table.parse(Generator, {"file": write(damaged(TABLE, draw))})
    with suppress(InputError):
        parse_value(damaged(YAML, draw), "test", [])


@pytest.mark.parametrize("batch", slow_after(1, range(4)))
def test_damaged_files(write, batch):
    for seed in range(100 * batch, 100 * batch + 100):
        fuzz(seed, write)
