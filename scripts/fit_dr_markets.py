"""Fit a dr_markets config to three figures of the paper, and print the values to write into it.

python scripts/fit_dr_markets.py CONFIG [KEY=VALUE ...]
"""

import sys

from scipy.optimize import brentq

from esmarkets.pipeline.plan import make_plan, parse_overrides
from esmarkets.studies.base import Context
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.solve import equilibrium

# All without demand response.
SYSTEM_COST = 420_624_322  # Table 13: 7,500 MW, no wind
CAPACITY_PRICE = 110  # Table 5: 7,500 MW, 1,500 MW of wind
HEATING_BILL = 7_174_783  # Table 11: 5,000 MW, no wind


def fit(study: DrMarkets) -> dict[str, float]:
    def figure(name: str, factor: float, share: float, peak: int = 7500, wind: int = 0) -> float:
        changes = {"load_factor": factor, "investment_share": share, "participation": "none"}
        changed = study.model_copy(update=changes | {"peak_load": peak, "wind_capacity": wind})
        return float(equilibrium(changed, Context()).data[name])

    def share_at(factor: float) -> float:
        def miss(share: float) -> float:
            return figure("capacity_price", factor, share, wind=1500) - CAPACITY_PRICE

        return brentq(miss, 0.05, 0.2, xtol=1e-5)

    def cost_miss(factor: float) -> float:
        return figure("system_cost", factor, share_at(factor)) - SYSTEM_COST

    factor = round(brentq(cost_miss, 0.63, 0.68, xtol=1e-4), 3)
    share = round(share_at(factor), 4)
    scale = HEATING_BILL / figure("aggregator_cost", factor, share, peak=5000)
    return {"load_factor": factor, "investment_share": share, "factor on the heating": scale}


if __name__ == "__main__":
    plan = make_plan(sys.argv[1], ["base"], parse_overrides(sys.argv[2:]))
    study = plan.selected[0].parameters
    assert isinstance(study, DrMarkets)
    for name, value in fit(study).items():
        print(f"{name}: {value:.4g}")
