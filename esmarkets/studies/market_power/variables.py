"""What each variable of a case's dataset means."""

VARIABLES = {
    "price": (
        "Money per MWh at each node, in the competitive and the strategic `market`. Money is "
        "GBP, or EUR on a `power_system`"
    ),
    "markup": "The factor by which each producer's offers exceed its costs",
    "output": "MW from each producer",
    "profit": "Money that each producer earns in the hour, at true costs",
    "consumption": "MW that each demand takes, after shifting",
    "shift": "MW moved into the hour. It is negative where demand is moved away",
    "utility": "Money that each demand gains in the hour: its benefit less its payment",
    "welfare": "Money: profit, utility and congestion rent together",
    "congestion_rent": "Money that the network earns in the hour",
    "flow": "MW on each line",
    "angle": "Voltage angle at each node, in radians",
    "overall": "Each index of market power at each start, as a fraction",
    "regional": "The same indexes for each region",
    "reported": "Whether a start is the one whose dispatch is stored",
    "start_price": "Money per MWh, at each start's equilibrium",
    "start_profit": "Money that each producer earns in the hour, at each start's equilibrium",
    "start_demand": "MW of total demand, at each start's equilibrium",
    "gain": "A bound on each producer's gain from deviating, as a fraction of its profit",
    "max_gain": "The largest such bound, at each start",
    "sweeps": "How many rounds of turns each start took",
    "stop": "Why each start's search ended",
    "alpha": "The fraction of its demand that each demand can shift",
    "capacity": "MW of each producer's blocks",
    "cost": "Money per MWh of each block",
    "producer_node": "Each producer's node",
    "demand_node": "Each demand's node",
    "node_region": "Each node's region",
    "line_capacity": "MW that each line can carry",
    "line_from": "Each line's first node",
    "line_to": "Each line's second node",
    "x": "Each node's place on the map, from west to east",
    "y": "Each node's place on the map, from south to north",
}
