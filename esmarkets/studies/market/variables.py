"""What each variable of a case's dataset means."""

from esmarkets.studies.market.stored import COMPARED

_PRICES = {
    "price": "EUR/MWh at each node",
    "reserve_price": "EUR per MW and hour",
    "capacity_price": "EUR per MW and year",
    "permit_price": "EUR per tonne, under a `carbon_cap`",
}
VARIABLES = _PRICES | {
    "output": "MW from each generator or store",
    "charge": "MW into each store",
    "level": "MWh in each store, at the end of the step",
    "spill": "MW of inflow that is spilt",
    "curtailed": "MW of each unit's output that is curtailed at the `price_floor`",
    "reserve": "MW of reserve that each unit holds",
    "credited": "MW that each unit sells in the capacity market",
    "new": "MW that each unit adds",
    "retired": "MW that each unit closes",
    "demand": "MW that each consumer wants at its reference price",
    "bought": "MW that each consumer takes from the grid",
    "response": (
        "MW that each consumer gives up along its demand curve. It is negative at low prices"
    ),
    "shed": "MW that each consumer sheds, at its `shed_cost`",
    "shift": "MW moved into the step. It is negative where demand is moved away",
    "backup": "MW from each consumer's backup generator",
    "unserved": "MW that are cut at the `price_cap`",
    "demand_reserve": "MW of reserve that each consumer sells",
    "demand_credited": "MW that each consumer sells in the capacity market",
    "flow": "MW on each line, from its start to its end",
    "link_flow": "Net MW sent over each link",
    "on": "How many units of each row are on, under `commitment`",
    "committed": "How many units of each row have their commitment decided",
    "starts": "How many units of each row start",
    "hours_on": "Hours for which each row's units are on",
    "revenue": "EUR that each unit earns in all markets",
    "unit_cost": "EUR of each unit's costs, without carbon",
    "carbon_payment": "EUR that each unit pays for its emissions",
    "profit": "EUR that each firm earns",
    "contract_payment": "EUR that each firm gets from settling contracts",
    "payment": "EUR that each consumer pays",
    "flexibility_cost": "EUR that shedding, shifting and backup cost each consumer",
    "flexibility_revenue": "EUR that each consumer earns from reserve and capacity",
    "consumer_surplus": "EUR that each consumer gains: its benefit, less its payment and costs",
    "congestion_rent": "EUR that each line earns",
    "link_rent": "EUR that each link earns",
    "welfare": "EUR of all surpluses, with carbon revenue and less carbon damage",
    "make_whole": "EUR that each row of units loses over the periods in which it loses money",
    "lost_opportunity_cost": "EUR that each unit could gain with a schedule of its own choice",
    "consumer_lost_opportunity_cost": "EUR that each consumer could gain likewise",
    "network_lost_opportunity_cost": "EUR that the network could gain likewise",
    "residual_supply_index": "Supply without each firm, over demand. Below 1, the firm is pivotal",
    "foresight_gain": (
        "EUR that each strategic firm could gain as a leader, by the best reply found"
    ),
    "foresight_bound": "EUR that it could gain at most",
    "system_price": "EUR/MWh, as a mean over the nodes that is weighted by demand",
    "observed_price": "EUR/MWh that was observed",
    "technology_output": "MW from each technology that has observations",
    "observed_output": "MW that was observed from it",
    "is_seen": "Whether a fit sees the step",
    "backcast": "Scores of the modelled and the observed prices",
    "weight": "The expected hours that each step stands for",
    "capacity": "MW of each unit at the start",
    "owner": "Each unit's firm",
    "technology": "Each unit's technology",
    "unit_node": "Each unit's node",
    "consumer_node": "Each consumer's node",
    "region": "Each node's region",
    "x": "Each node's place on the map, from west to east",
    "y": "Each node's place on the map, from south to north",
    "line_start": "Each line's first node",
    "line_end": "Each line's second node",
    "line_capacity": "MW that each line is rated for",
    "line_min_flow": "The least MW on each line, where limits vary or differ by direction",
    "line_max_flow": "The most MW on each line, likewise",
    "link_start": "Each link's first node",
    "link_end": "Each link's second node",
    "link_capacity": "The most MW that each link can send in any step",
    "link_min_flow": "The least net MW over each link, in each step",
    "link_max_flow": "The most net MW over each link, in each step",
}
VARIABLES |= {f"competitive_{name}": f"`{name}` if all firms take prices" for name in COMPARED}
VARIABLES |= {
    f"{end}_{name}": f"The {end} `{name}` over all equilibria, with `price_range`"
    for name in _PRICES
    for end in ("lowest", "highest")
}
