import random
import re

import numpy as np
import pytest

from esmarkets.errors import InputError
from esmarkets.inputs.schema import remarks_on
from esmarkets.system import load_system
from esmarkets.system.matpower.case import read_matpower
from esmarkets.system.matpower.script import Script
from tests.system.cases import case

# As MATPOWER's distribution feeders end.
CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;      %% it's in Volts
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
pf = 0.8;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
mpc.bus(:, PD) = mpc.bus(:, PD) * pf;
fixed = 0;
if fixed
    k = whatever(mpc); mpc.gen(k, 9) = 0;
end
mpc.bus_name = {
    'North; 50% [old]';
    'King''s Lynn';
};
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / f"case{len(list(tmp_path.iterdir()))}.m"
        path.write_text(text, "utf-8")
        return path

    return read


def test_conversions_after_the_matrices_are_applied_and_noted(read):
    path = read(case() + CONVERSIONS)
    found = read_matpower(path)
    assert found.buses["demand"].tolist() == pytest.approx([0, 0.08])
    assert found.branches["reactance"].item() == pytest.approx(0.1 / 529)
    assert found.generators["capacity"].tolist() == [300, 300]
    (note,) = remarks_on(load_system(path))
    assert "statements that change its matrices are applied" in note


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = -2^2 + 2^-1 * 4", [[-2]]),
        ("a = 3; x = [a -1, a - 1 (2); 1:4]", [[3, -1, 2, 2], [1, 2, 3, 4]]),
        ("x = [1 ...  more\n 135/sqrt(9)\n 3 4]", [[1, 45], [3, 4]]),
        ("x = [1 2; 3 4]; x(end, 1:end) = x(1, :) .* [5 6]", [[1, 2], [5, 12]]),
        ("x = [1 2; 3 4]; x(x(:, 1) > 2, 2) = 0, x(find(x(:, 1) == 1), :) = []", [[3, 0]]),
        ("x = [1 2]; x = [x; 3 4]", [[1, 2], [3, 4]]),
        ("x = 1\n%{\nx = 2\n%{\n%}\nx = 3\n%}\n% x = 4", [[1]]),
        ("x = 1; if x > 1\n x = 2\n else\n x = 3\n end\n return\n x = 4", [[3]]),
    ],
)
def test_statements_mean_what_they_do_in_matlab(text, expected):
    assert Script(text).matrices["x"].tolist() == expected


@pytest.mark.parametrize(
    ("added", "words"),
    [
        ("mpc = scale_load(2, mpc);", "replaces the whole case"),
        ("for k = 1:2\n mpc.bus(k, 3) = 0;\nend", "'for' is not understood"),
        ("mpc.bus(:, 3) = rand(2, 1);", "'rand' is not understood"),
        ("mpc.bus(3, 3) = 1;", "from 1 to 2"),
        ("mpc.bus(:, 3) = [1 2 3];", "differ in size"),
        ("mpc.bus(:, 3) += 1;", "is no assignment"),
        ("mpc.bus = mpc.bus * mpc.bus;", "between matrices"),
        ("mpc.gen = mpc.gen';", "is not understood"),
        ("mpc.A = [1 0 0 1];", "mpc.A cannot be represented"),
        ("%{\nmpc.baseMVA = 1;", "block comment is not closed"),
        ("x = 1:1e12;", "short ranges"),
        ("x = " + "(" * 900 + "1" + ")" * 900, "cannot be applied"),
        ("x = 1:9; " + "x = [x x]; " * 40, "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_a_statement_that_cannot_be_applied_is_refused_with_its_row(read, added, words):
    row = case().count("\n") + 1
    with pytest.raises(InputError, match=rf"row {row}: .*{re.escape(words)}"):
        read_matpower(read(case() + added))


def test_what_is_left_out_is_noted(read):
    text = case(
        bus=["3 4 10 0 0 0 1 1 0 230 1 1.1 0.9"],
        branch=["2 3 0 0.1 0 40 0 0 0 0 1 -360 360"],
        gen=["3 0 0 0 0 1 100 1 300 0"],
        gencost=["2 0 0 2 1 500"],
    )
    notes = " ".join(read_matpower(read(text + "mpc.reserves.req = 5;")).notes)
    for words in ("buses of type 4", "branches at", "generators at", "constant", "reserves.req"):
        assert words in notes


@pytest.mark.parametrize(("least", "most"), [(-50, 30), (-50, -15), (25, 60), (-30, 0)])
def test_blocks_of_a_piecewise_cost_span_the_generators_range(read, least, most):
    points = "1 0 0 4 -60 -900 -20 -500 10 100 70 1900"
    system = load_system(read(case(gen=[f"2 0 0 0 0 1 100 1 {most} {least}"], gencost=[points])))
    blocks = [unit for unit in system.all_units if unit.name.startswith("G3")]
    lowest = sum(b.must_run * b.capacity - b.intake for b in blocks)
    highest = sum(b.capacity - b.must_run * b.intake for b in blocks)
    assert (lowest, highest) == pytest.approx((least, most))
    cost = sum(b.cost * ((1 - b.must_run) * (b.capacity + b.intake)) for b in blocks)
    ends = np.interp([least, most], [-60, -20, 10, 70], [-900, -500, 100, 1900])
    assert cost == pytest.approx(ends[1] - ends[0])


def test_damaged_files_are_read_or_refused_but_never_crash(read):
    whole = case(more="mpc.dcline = [1 2 1 0 0 0 0 1 1 -9 80 0 0 0 0 1 0.1];") + CONVERSIONS
    pieces = [*"[](){};,:='\"%\n-^/.", "...", "NaN", "Inf", "-Inf", "1e400", "0", "end", "[]", "é"]
    draw, outcomes = random.Random(1), set()
    for _ in range(120):
        words = re.findall(r"\w+|\W", whole)
        for _ in range(draw.randint(1, 2)):
            words[draw.randrange(len(words))] = draw.choice([*pieces, "", draw.choice(words)])
        try:
            outcomes.add(bool(load_system(read("".join(words)))))
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}
