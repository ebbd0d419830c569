"""A mistake in the translated keys, in the names that the PyPSA network has."""

import re
from typing import Any

from esmarkets.inputs.schema import Mistake

_OF_UNITS = {
    "node": "bus",
    "capacity": "p_nom",
    "cost": "marginal_cost",
    "cost_profile": "marginal_cost",
    "investment_cost": "capital_cost",
    "max_new": "p_nom_max",
    "profile": "p_max_pu",
    "holding_cost": "marginal_cost_storage",
}
_ENDS = {"from": "bus0", "to": "bus1"}
_ATTRIBUTES = {
    "Generator": _OF_UNITS
    | dict.fromkeys(("min_profile", "must_run", "intake"), "p_min_pu")
    | {"cost_slope": "marginal_cost_quadratic", "emissions": "co2_emissions"}
    | {"ramp": "ramp_limit_up", "ramp_down": "ramp_limit_down"},
    "StorageUnit": _OF_UNITS
    | dict.fromkeys(("charge_capacity", "charge_profile"), "p_min_pu")
    | dict.fromkeys(("min_level_profile", "max_level_profile"), "state_of_charge_set")
    | {"duration": "max_hours", "initial_level": "state_of_charge_initial"}
    | {"efficiency": "efficiency_store × efficiency_dispatch", "inflow_profile": "inflow"}
    | {"discharge_efficiency": "efficiency_dispatch"},
    "Store": _OF_UNITS
    | {"capacity": "e_nom", "max_new": "e_nom_max", "initial_level": "e_initial"}
    | {"min_level_profile": "e_min_pu", "max_level_profile": "e_max_pu"},
    "Load": {"node": "bus", "demand": "p_set", "profile": "p_set"},
    "Line": _ENDS
    | dict.fromkeys(("min_angle", "max_angle"), "v_ang_max")
    | {"capacity": "s_nom", "reactance": "x", "profile": "s_max_pu"},
    "Link": _OF_UNITS | _ENDS | dict.fromkeys(("capacity_back", "min_flow"), "p_min_pu"),
}
_COMPONENTS = {
    ("generators",): "Generator",
    ("storage",): "StorageUnit",
    ("consumers",): "Load",
    ("network", "lines"): "Line",
    ("network", "links"): "Link",
}


def in_pypsa_terms(keys: dict[str, Any], mistake: Mistake) -> str | None:
    """Such as `Store 'tank', e_initial: ...`. None if the mistake is in no component's row.

    Args:
        keys: The translated network.
        mistake: Found in those keys.
    """
    if mistake.key[:1] == ("profiles",) and len(mistake.key) > 1:
        return f"{mistake.key[1]}: {mistake.message}"  # its name holds component and attribute
    if mistake.key == ("carbon_cap",):
        return f"the constant of the GlobalConstraint on co2_emissions: {mistake.message}"
    for table, component in _COMPONENTS.items():
        if mistake.key[: len(table)] != table or len(mistake.key) == len(table):
            continue
        name, *field = mistake.key[len(table) :]
        if component == "StorageUnit" and "charge_cost" in keys["storage"].get(name, ()):
            component = "Store"
        return _renamed(component, str(name), [str(key) for key in field], mistake.message)
    return None


def _renamed(component: str, name: str, field: list[str], message: str) -> str:
    attributes = _ATTRIBUTES[component]
    # Keys stand in backticks, unless an underscore already tells them from words.
    message = re.sub(
        r"`(\w+)`|(?<!')\b(\w+_\w+)", lambda m: attributes.get(m[1] or m[2], m[0]), message
    )
    place = ", ".join([f"{component} {name!r}", *(attributes.get(key, key) for key in field)])
    return f"{place}: {message}"
