import numpy as np
import pytest

from esmarkets.studies.market.schema import Market
from tests.studies.market.markets import meshed, solved

pytest.importorskip("pypsa")
from tests.studies.market.pypsa_twin import solved_twin

pytestmark = pytest.mark.filterwarnings("ignore:::pypsa")


def assert_equal_to_pypsa(market):
    ours, twin = solved(**market), solved_twin(Market.model_validate(market))
    price = ours.data["price"].values.reshape(len(twin.snapshots), -1)
    assert price == pytest.approx(twin.buses_t.marginal_price.values, abs=1e-5)
    assert np.ptp(price, axis=1).max() > 1  # lines are congested
    return ours, twin


def cost(outcome):
    return outcome.summary["system_cost"] + outcome.summary["carbon_revenue"]


@pytest.mark.slow
def test_investment_over_periods_of_unequal_weight():
    periods = {"rare": {"weight": 3}, "usual": {"start": 6, "weight": 700}}
    market = meshed(2) | {"storage": {}, "periods": periods}
    market["generators"]["new"] = {"node": "d", "capacity": 0, "cost": 5, "investment_cost": 3e5}
    ours, twin = assert_equal_to_pypsa(market)
    assert cost(ours) == pytest.approx(twin.objective)
    assert ours.summary["new_mw"] == pytest.approx(twin.generators.p_nom_opt["new"])
    assert ours.summary["new_mw"] > 1


def test_matpower_file_gives_the_published_prices(shared):
    outcome = solved(network={"file": str(shared / "data/pglib/pglib_opf_case5_pjm.m")})
    assert outcome.data["price"].values[0] == pytest.approx([16.98, 26.38, 30, 39.94, 10], abs=5e-3)
