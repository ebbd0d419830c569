"""The forms in which registers of plant give some keys."""

from operator import mul, truediv

from esmarkets.inputs.table.forms import Form

_GJ_PER_MWH = 3.6


def _efficiency(heat_rate: float) -> float | None:
    """Registers write a heat rate of 0 for plant that burns nothing."""
    return _GJ_PER_MWH / heat_rate if heat_rate else None


def _mw_an_hour(share_per_minute: float, capacity: float) -> float:
    return share_per_minute * 60 * capacity


OF_THERMAL_UNITS = (
    Form("heat_rate", "GJ/MWh", "efficiency", _efficiency, has_usual_unit=False),
    Form("start_cost_per_mw", "EUR/MW", "start_cost", mul, needs="capacity"),
)
OF_GENERATORS = (
    *OF_THERMAL_UNITS,
    Form("min_load_share", "p.u.", "min_load", mul, needs="capacity"),
    Form("ramp_share_per_minute", "1/min", "ramp", _mw_an_hour, needs="capacity"),
    Form("ramp_down_share_per_minute", "1/min", "ramp_down", _mw_an_hour, needs="capacity"),
)
OF_STORAGE = (
    Form("energy", "MWh", "duration", truediv, needs="capacity"),
    Form("charge_efficiency", "p.u.", "efficiency", mul, needs="discharge_efficiency"),
)
