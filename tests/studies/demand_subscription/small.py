"""A system small enough to check by other means: one type of day, three stages, three homes."""

from esmarkets.studies.demand_subscription.schema import DemandSubscription

SUN = [0] * 8 + [0.1] * 8 + [0.05] * 8 + [0] * 8 + [0.7] * 8 + [0.15] * 8
SMALL = {
    "stages": 3,
    "seasons": {"year": list(range(1, 13))},
    "weekends": False,
    "homes": 100_000,
    "profiles": {"evening": {"load": [0.5, 1.0, 2.0]}, "night": {"load": [1.8, 0.6, 1.2]}},
    "batteries": {"box": {"energy": 5, "power": 1, "efficiency": 0.9, "cost": 4000}},
    "households": {
        "battery": {"share": 0.2, "profile": "evening", "panel": 2.5, "battery": "box"},
        "panel": {"share": 0.3, "profile": "evening", "panel": 2.5},
        "plain": {"share": 0.5, "profile": "night"},
    },
    "fleet": {
        "units": [
            {"name": "base", "count": 2, "capacity": 100, "min_load": 30, "marginal_cost": 40},
            {"name": "mid", "capacity": 60, "marginal_cost": 120, "start_cost": 500},
            {"name": "peak", "capacity": 60, "marginal_cost": 300},
        ],
        "pumped_hydro": {"power": 10, "energy": 60, "efficiency": 0.8},
    },
    "system": {
        "fixed_load": [60, 130, 180],
        "wind": {"capacity": 80, "output": [0.1] * 24 + [0.7] * 24},
        "solar": {"capacity": 30, "output": SUN},
    },
    "design": {"slices": 6},
    "evaluation": {"paths": 30},
    "battery_outlooks": {"cheap": {"cost_share": 0.1, "discount_rate": 0.03, "years": 20}},
}
THESIS_MENUS = {
    "psp": {"reliability": [0.585, 0.853, 1], "prices": [26.4, 39.3, 48.5]},
    "mdsp": {
        "reliability": [0.585, 0.853, 1],
        "prices": [[14.9, 22.9, 26.4], [22.1, 34.1, 39.3], [27.3, 42.1, 48.5]],
    },
}


def small(**changes):
    return DemandSubscription.model_validate(SMALL | changes)
