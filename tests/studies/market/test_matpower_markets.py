import numpy as np
import pytest

from esmarkets.errors import Infeasible
from esmarkets.system import load_system
from tests.studies.market.markets import solved
from tests.system.cases import case

WIDE, ANGLE = "120 0 0 0 0 1 -360 360", 1000 * np.radians(3)
OLD_TABLE = "%{\nmpc.bus = [1 3 0 0 0 0 1; 2 1 20 0 0 0 1];\n%}"
IN_KW = "define_constants;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;"
LOSSY = "mpc.dcline = [2 1 1 0 0 0 0 1 1 -90 5 0 0 0 0 2 0.2];"
OUT = {"bus": ["3 4 10 0 0 0 1 1 0 230 1 1.1 0.9"], "branch": ["2 3 0 0.1 0 40 0 0 0 0 1 0 0"]}


def taking(limits):
    return case(WIDE, gen=[f"2 0 0 0 0 1 100 1 {limits}"], gencost=["2 0 0 2 30 0"])


CASES = {
    "angle limit": (case("0 0 0 0 0 1 -3 3"), [10, 50], 10 * ANGLE + 50 * (100 - ANGLE)),
    "block comment": (case(more=OLD_TABLE), [10, 50], 3400),
    "bus out of service": (case(**OUT), [10, 50], 3400),
    "dc line": (case(more="mpc.dcline = [1 2 1 0 0 0 0 1 1 0 80 0 0 0 0 0 0];"), [10, 10], 1000),
    # PT = PF - (2 + 0.2 PF) at PF = -90 takes 74 MW from bus 1.
    "dc line run backwards": (case(more=LOSSY), [10, 10], 840),
    "dispatchable load": (taking("0 -50"), [10, 30], 1200 - 30 * 20),
    "negative minimum": (taking("20 -50"), [10, 30], 1200 - 30 * 20),
    "load that must be served": (taking("-35 -50"), [10, 50], 1200 + 50 * 15 - 30 * 35),
    "load in kW": (case(more=IN_KW), [10, 10], 1),
    "islands": (case("40 0 0 0 0 0 -360 360", more="mpc.bus(1, 3) = 5;"), [10, 50], 5050),
}


@pytest.fixture(scope="module")
def side_by_side(tmp_path_factory):
    """All cases as islands of one market, since building a game takes longer than solving it."""
    tables = {key: [] for key in ("nodes", "lines", "links", "generators", "consumers")}
    for name, (text, _, _) in CASES.items():
        (path := tmp_path_factory.mktemp("case") / "case.m").write_text(text)
        system = load_system(path)
        network = system.all_network
        rows = (network.nodes, network.lines, network.all_links, system.all_units)
        for key, table in zip(tables, (*rows, system.all_consumers), strict=True):
            for row in (row.model_dump(by_alias=True, exclude_defaults=True) for row in table):
                names = {"name", "node", "from", "to"} & set(row)
                tables[key].append(row | {field: f"{name}: {row[field]}" for field in names})
    network = {key: tables.pop(key) for key in ("nodes", "lines", "links")}
    return solved(network=network, **tables).data


@pytest.mark.parametrize("name", CASES)
def test_known_answers(name, side_by_side):
    _, prices, cost = CASES[name]
    price, costs = (side_by_side[key].squeeze().to_series() for key in ("price", "unit_cost"))
    assert price[price.index.str.startswith(f"{name}: ")].values == pytest.approx(prices)
    assert costs[costs.index.str.startswith(f"{name}: ")].sum() == pytest.approx(cost)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("case240_pserc", 3270857.337),
        ("case24_ieee_rts__sad", 68738.393),
    ],
)
def test_published_cases_cost_what_a_separate_optimal_power_flow_finds(shared, name, cost):
    outcome = solved(network={"file": str(shared / f"data/pglib/pglib_opf_{name}.m")})
    assert outcome.summary["system_cost"] == pytest.approx(cost, rel=1e-7)


def test_angle_limits_can_leave_no_dispatch(tmp_path):
    (tmp_path / "case.m").write_text(case("0 0 0 0 0 1 -3 3", more="mpc.gen(2, 8) = 0;"))
    with pytest.raises(Infeasible, match=r"47\.64\d* MW short at .*node 2"):
        solved(power_system=str(tmp_path / "case.m"))
