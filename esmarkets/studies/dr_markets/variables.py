"""What each variable of a case's dataset means."""

_COMPARED = {
    "energy_price": "EUR/MWh",
    "reserve_price": "EUR per MW and hour",
    "capacity_price": "EUR/MW, for the whole period",
    "load": "MW that the plants and the wind supply",
    "installed": "MW of each plant, after investment and exit",
    "investment": "MW that each plant adds",
    "exit": "MW that each plant closes",
    "profit": "EUR that each plant earns, after investment",
    "operating_profit": "EUR that each plant earns, before investment",
    "system_cost": "EUR paid for energy, reserve and capacity",
    "aggregator_cost": "EUR that the aggregator pays for energy and slack, less what it earns",
}
VARIABLES = _COMPARED | {
    "demand": "MW of system demand, with the heating and before any shift",
    "reference": "MW of heating before any shift",
    "available_wind": "MW of wind that could be used",
    "initial_capacity": "MW of each plant at the start",
    "output": "MW from each plant",
    "reserve": "MW of reserve that each plant holds",
    "capacity_bid": "MW that each plant sells in the capacity market",
    "wind": "MW of wind that is used",
    "shift": "MW of heating moved into the hour. It is negative where load is moved away",
    "dr_reserve": "MW of reserve that the aggregator sells",
    "dr_capacity_bid": "MW that the aggregator sells in the capacity market",
    "slack": "MW that the aggregator bids beyond the investment that it displaces",
    "equilibrium_bids": "MW of the aggregator's bid, from the smallest equilibrium to the largest",
    "equilibrium_prices": "EUR/MW: the capacity price at each of those bids",
}
VARIABLES |= {f"{name}_without_dr": f"`{name}` without demand response" for name in _COMPARED}
