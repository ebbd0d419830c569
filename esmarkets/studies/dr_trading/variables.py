"""What each variable of a case's dataset means."""

VARIABLES = {
    "day_ahead_price": "EUR/MWh in the day-ahead auction",
    "up_price": "EUR/MWh that a shortfall pays",
    "down_price": "EUR/MWh that a surplus earns",
    "price_clipped_by": (
        "EUR/MWh by which a regulating price was moved to its side of the day-ahead price"
    ),
    "local_hour": "The hour on the local clock",
    "day_ahead_product": "The product behind the day-ahead bid",
    "day_ahead_sold": "MWh sold day-ahead",
    "intraday_sold": "MWh sold intraday",
    "intraday_bought": "MWh bought back intraday",
    "product": "The product that runs",
    "scheduled": "MW of curtailment that is scheduled",
    "delivered": "Expected MWh that are curtailed",
    "surplus": "Expected MWh delivered beyond the net sale",
    "shortfall": "Expected MWh missing from the net sale",
    "day_ahead_revenue": "EUR from the day-ahead auction",
    "intraday_revenue": "EUR from intraday trades",
    "imbalance_revenue": "Expected EUR from settling surpluses and shortfalls",
    "bids_only_revenue": "EUR that delivering the day-ahead bids would have earned",
    "source": "The market of each entry in the ledger",
    "delivery": "When an entry is delivered, in UTC",
    "decided": "When an entry was decided, in UTC",
    "volume": "MWh of an entry. A sale is positive",
    "price": "EUR/MWh of an entry",
    "amount": "EUR of an entry",
    "offer": "An intraday entry's row in the order book",
    "backing": "MW of curtailment that was planned when an intraday trade was made",
    "state_probability": "Probability of each response state, by local hour",
}
