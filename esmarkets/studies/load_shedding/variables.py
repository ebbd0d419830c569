"""What each variable of a case's dataset means."""

VARIABLES = {
    "probability": "Probability of each path. A path is named for the hours that its outage lasts",
    "outage_probability": "Probability of each length of the outage, in hours",
    "demand": "MW that each consumer wants",
    "price": "EUR/MWh",
    "output": "MW from each generator",
    "shed": "MW that each consumer sheds",
    "apu": "MW from each consumer's backup generator (auxiliary power unit)",
    "fuel": "MWh of backup fuel left at the end of the hour",
    "consumer_cost": "EUR that each consumer bears on a path: energy, shedding and backup",
    "profit": "EUR that each generator earns on a path",
    "roll_cost": "EUR that consumers expect a roll to cost, under each state of knowledge",
}
