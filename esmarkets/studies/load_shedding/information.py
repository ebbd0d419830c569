"""The value of perfect information and of the stochastic solution (section 3.2.4)."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.load_shedding.rolls import Roll, Rolls


def value_of_information(
    rolls: Rolls, uncertain: list[Roll], fuel: np.ndarray
) -> tuple[xr.DataArray, dict[str, float]]:
    """Consumers' cost of a roll under each kind of knowledge, and the measures that follow.

    Each roll starts from the fuel that the stochastic solution left. Costs are averaged over a
    path's uncertain rolls, and then over paths.
    """
    distribution = rolls.study.distribution()
    lengths = np.flatnonzero(distribution)
    expected = round(float(lengths @ distribution[lengths]))
    per_roll = []
    for hour, stochastic in enumerate(uncertain, start=1):
        left = fuel[hour - 1]
        weight = np.where(
            lengths >= hour, distribution[lengths] / np.minimum(lengths, len(uncertain)), 0
        )
        # Knowing the path's own return, as the paper does; and knowing the roll's own scenario.
        known = [
            rolls.solve(hour, left, max(length - hour + 1, 1)).cost for length in lengths.tolist()
        ]
        seen = [rolls.solve(hour, left, length).cost for length in lengths.tolist()]
        assumed = rolls.solve(hour, left, expected)
        # "Returns in 12 hours" can also mean that it is back in the twelfth.
        earlier = rolls.solve(hour, left, max(expected - 1, 1))
        committed = rolls.solve_committed(hour, left, assumed.apu)
        per_roll.append(
            {
                "stochastic": weight.sum() * stochastic.cost,
                "return_known": weight @ known,
                "mean_assumed": weight.sum() * assumed.cost,
                "hour_less_assumed": weight.sum() * earlier.cost,
                "wait_and_see": weight.sum() * (distribution[lengths] @ seen),
                "mean_plan_followed": weight.sum() * (assumed.first_cost + committed.later_cost),
            }
        )
    cost = pd.DataFrame(per_roll).sum().rename_axis("knowledge")
    return cost.to_xarray(), {
        "evpi_paper": cost["stochastic"] - cost["return_known"],
        "vss_paper": cost["stochastic"] - cost["mean_assumed"],
        "vss_paper_hour_less": cost["stochastic"] - cost["hour_less_assumed"],
        "evpi_textbook": cost["stochastic"] - cost["wait_and_see"],
        "vss_textbook": cost["mean_plan_followed"] - cost["stochastic"],
    }
