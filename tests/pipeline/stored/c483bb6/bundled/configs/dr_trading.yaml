# Trading uncertain demand response on day-ahead and intraday markets (O'Connell et al.)
study: dr_trading
include:
  - ../scenarios/dk2_supermarkets/resource.yaml
  - ../scenarios/dk2_supermarkets/market.yaml
resource: {rest: 1}  # of 1 to 8 hours, the nearest to the paper's 30 to 37 EUR a site and week
stand_ins: {resource.rest: unpublished rest period; 1 h is fitted to the paper's revenue}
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
    <<: &fewer_checks {solver.check_every: 97}  # in the large sweeps, fewer are solved twice
    sweep: {markets: [both, intraday], horizon: [2, 3, 4, 5, 6, 7, 12, 24]}

  # Beyond the paper
  rests:
    <<: *fewer_checks
    sweep: {markets: [both, intraday, day_ahead], resource.rest: [1, 2, 3, 4, 5, 6, 7, 8]}

  priced_rests:
    <<: *fewer_checks
    rest_beyond_window: priced
    sweep: {markets: [both, intraday], resource.rest: [1, 4, 6, 8]}

  traded_only:
    <<: *fewer_checks
    untraded_curtailment: false
    sweep: {strategy: *strategies}

  year:
    <<: *fewer_checks
    periods: {"2012": {start: 2012-01-01, days: 366}}
    sweep:
      strategy:
        intraday_only: {markets: intraday}
        moderate: {day_ahead_forecast: moderate}
        perfect: {day_ahead_forecast: perfect}

  seeds:
    <<: *fewer_checks
    sweep:
      strategy: &experiments
        <<: *strategies
        moderate_distribution: {markets: intraday, distribution: moderate}
        extreme_distribution: {markets: intraday, distribution: extreme}
        extreme_averaged:
          {markets: intraday, distribution: extreme, intraday_forecast: time_invariant}
        short_horizon: {horizon: 2}
        long_horizon: {horizon: 24}
      seed:
        0: {order_book.seed: 0, prices.day_ahead.seed: 0, prices.up.seed: 0, prices.down.seed: 0}
        1: {order_book.seed: 1, prices.day_ahead.seed: 1, prices.up.seed: 1, prices.down.seed: 1}
        2: {order_book.seed: 2, prices.day_ahead.seed: 2, prices.up.seed: 2, prices.down.seed: 2}
        3: {order_book.seed: 3, prices.day_ahead.seed: 3, prices.up.seed: 3, prices.down.seed: 3}
        4: {order_book.seed: 4, prices.day_ahead.seed: 4, prices.up.seed: 4, prices.down.seed: 4}

  # The plausible ranges of the invented inputs, which every verdict covers
  rest_range:  # 4 hours is where `rests` finds the main result reversed
    <<: *fewer_checks
    sweep: {resource.rest: [4, 8], strategy: *experiments}

  book_range:
    <<: *fewer_checks
    sweep:
      book:
        thin: {order_book.offers_per_hour: 2, order_book.volatility: 2}
        deep: {order_book.offers_per_hour: 16, order_book.volatility: 12}
      strategy: *experiments

  response_range:
    <<: *fewer_checks
    distribution: extreme
    sweep: {strategy: *strategies}
