"""The figures that the paper prints, by peak load and wind capacity, at 500 MW of reserve."""

from collections.abc import Mapping
from typing import Any

PEAKS, WIND, RESERVE, HIGH_RESERVE = (2500, 5000, 7500), 1500, 500, 1500
Figures = Mapping[tuple[float, float], Mapping[str, float]]
_MODELS = ("none", "energy", "energy_reserve", "energy_capacity", "all")
_PLANTS = {  # Table 1
    "f1": {"baseload"},
    "f2": {"baseload", "mid_merit"},
    "f3": {"baseload", "mid_merit", "peaking"},
    "f4": {"baseload", "peaking"},
    "f5": {"baseload", "mid_merit", "peaking"},
    "f6": {"peaking"},
}


def is_papers_system(parameters: Mapping[str, Any]) -> bool:
    """A changed figure leaves it so; other firms or plants do not."""
    plants = {firm: set(own) for firm, own in parameters["firms"].items()}
    return not parameters.get("power_system") and plants == _PLANTS


def _by_model(rows: Mapping[tuple[float, float], tuple[float | None, ...]]) -> Figures:
    """A row's last figure holds for the models after it."""
    filled = {place: (*row, *row[-1:] * len(_MODELS)) for place, row in rows.items()}
    return {
        place: {model: v for model, v in zip(_MODELS, row, strict=False) if v is not None}
        for place, row in filled.items()
    }


CAPACITY_PRICES = _by_model(  # Tables 4 and 5
    {(2500, 0): (7,), (5000, 0): (25,), (7500, 0): (25,)}
    | {(2500, WIND): (7,), (5000, WIND): (25,), (7500, WIND): (110, 1402, 1402, 272)}
)
ELCC = _by_model({(7500, 0): (132,)})  # Table 6
BIDS = _by_model(  # Table 7
    {
        (2500, 0): (None, None, None, 71),
        (2500, WIND): (None, None, None, 0),
        (5000, 0): (None, None, None, 123),
        (5000, WIND): (None, None, None, 110),
        (7500, 0): (None, None, None, 126),
        (7500, WIND): (None, None, None, 118, 114),
    }
)
SYSTEM_COSTS = _by_model(  # Table 13
    {
        (2500, 0): (138_338_447, 130_249_339, 130_249_340, 130_249_340, 130_249_339),
        (2500, WIND): (135_567_215, 125_590_205),
        (5000, 0): (279_132_776, 271_405_604, 271_405_605, 271_405_605, 271_405_604),
        (5000, WIND): (278_979_306, 271_142_327),
        (7500, 0): (420_624_322, 412_907_825),
        (7500, WIND): (421_068_019, 417_519_853, 417_519_853, 412_535_101, 412_328_448),
    }
)
# Table 8 prints these, but for 1.1 % at 7,500 MW without wind, where Table 13 gives 1.8 %.
SYSTEM_SAVINGS = {
    place: {model: 100 * (1 - cost / row["none"]) for model, cost in row.items()}
    for place, row in SYSTEM_COSTS.items()
}
HIGH_RESERVE_COSTS: Figures = {  # Table 9, at 1,500 MW of reserve
    (2500, 0): {"all": 130_296_961},
    (5000, 0): {"all": 271_415_101},
    (7500, 0): {"all": 413_126_622},
}
AGGREGATOR_COSTS = _by_model(  # Tables 10 to 12, where they are legible
    {
        (2500, WIND): (7_113_773, 6_538_263),
        (5000, 0): (7_174_783, 6_530_838, 6_530_013, 6_527_760, 6_526_908),
        (5000, WIND): (7_192_125, 6_643_309, 6_643_563, 6_640_156, 6_640_284),
        (7500, WIND): (7_191_498, 6_528_872, 6_529_387, 6_497_859, 6_361_990),
    }
)
AGGREGATOR_SAVINGS = {
    **_by_model({(2500, 0): (0, 4), (7500, 0): (0, 9.3)}),
    **{
        place: {model: 100 * (1 - cost / row["none"]) for model, cost in row.items()}
        for place, row in AGGREGATOR_COSTS.items()
    },
}
