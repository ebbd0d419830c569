# Trading uncertain demand response on day-ahead and intraday markets (O'Connell et al.)
study: dr_trading
include:
  - ../scenarios/dk2_supermarkets/resource.yaml
  - ../scenarios/dk2_supermarkets/market.yaml
horizon: 7
solver: {method: auto, time_limit: 60}

cases:
  base: {}
  milp: {solver.method: milp}

  markets:  # Figure 4
    sweep:
      time_varying: [true, false]
      strategy: &strategies
        intraday_only: {markets: intraday}
        poor: {day_ahead_forecast: poor}
        moderate: {day_ahead_forecast: moderate}
        perfect: {day_ahead_forecast: perfect}

  distributions:  # Figure 5
    markets: intraday
    sweep: {distribution: [base, moderate, extreme], time_varying: [true, false]}

  averaged_forecast:  # Figure 6
    markets: intraday
    intraday_forecast: time_invariant
    sweep: {distribution: [base, moderate, extreme]}

  horizons:  # section 3.2
    sweep: {markets: [both, intraday], horizon: [2, 3, 4, 5, 6, 7, 9, 12, 24]}

  # Beyond the paper
  rests:
    sweep: {markets: [both, intraday], resource.rest: [1, 2, 4, 8]}
    stand_ins: {resource.rest: invented rest period}

  traded_only:
    untraded_curtailment: false
    sweep: {strategy: *strategies}

  year:
    periods: {"2012": {start: 2012-01-01, days: 366}}
    sweep: {strategy: *strategies}

  seeds:
    sweep:
      strategy:
        <<: *strategies
        moderate_distribution: {markets: intraday, distribution: moderate}
        extreme_distribution: {markets: intraday, distribution: extreme}
        extreme_averaged:
          {markets: intraday, distribution: extreme, intraday_forecast: time_invariant}
      seed:
        0: {order_book.seed: 0, prices.day_ahead.seed: 0, prices.up.seed: 0, prices.down.seed: 0}
        1: {order_book.seed: 1, prices.day_ahead.seed: 1, prices.up.seed: 1, prices.down.seed: 1}
        2: {order_book.seed: 2, prices.day_ahead.seed: 2, prices.up.seed: 2, prices.down.seed: 2}
        3: {order_book.seed: 3, prices.day_ahead.seed: 3, prices.up.seed: 3, prices.down.seed: 3}
        4: {order_book.seed: 4, prices.day_ahead.seed: 4, prices.up.seed: 4, prices.down.seed: 4}
        5: {order_book.seed: 5, prices.day_ahead.seed: 5, prices.up.seed: 5, prices.down.seed: 5}
        6: {order_book.seed: 6, prices.day_ahead.seed: 6, prices.up.seed: 6, prices.down.seed: 6}
        7: {order_book.seed: 7, prices.day_ahead.seed: 7, prices.up.seed: 7, prices.down.seed: 7}
        8: {order_book.seed: 8, prices.day_ahead.seed: 8, prices.up.seed: 8, prices.down.seed: 8}
        9: {order_book.seed: 9, prices.day_ahead.seed: 9, prices.up.seed: 9, prices.down.seed: 9}
