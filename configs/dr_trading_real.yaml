# Trading uncertain demand response (O'Connell et al.), on Energinet's DK2 prices of 2019
#
# Download these two data sets as CSV, for the price area DK2 and the whole of 2019:
#   https://www.energidataservice.dk/tso-electricity/Elspotprices
#   https://www.energidataservice.dk/tso-electricity/RegulatingBalancePowerdata
# Save them under the names below in data/denmark, beside the folder of this file.
# Source: Energinet, CC BY 4.0. The offers and the resource are still stand-ins.
study: dr_trading
include: [../scenarios/dk2_supermarkets/resource.yaml]
resource: {rest: 1}  # of 1 to 8 hours, the nearest to the paper's 30 to 37 EUR a site and week
stand_ins: {resource.rest: unpublished rest period; 1 h is fitted to the paper's revenue}
timezone: Europe/Copenhagen
periods:  # the paper's calendar weeks
  April: {start: 2019-04-22, days: 7}
  June: {start: 2019-06-17, days: 7}
  September: {start: 2019-09-16, days: 7}
  December: {start: 2019-12-16, days: 7}
prices:
  day_ahead:
    file: ../data/denmark/Elspotprices_DK2_2019_2020.csv
    download: https://www.energidataservice.dk/tso-electricity/Elspotprices
    where: {PriceArea: DK2}
    column: SpotPriceEUR
  up: &regulating
    file: ../data/denmark/RegulatingBalancePowerdata_DK2_2019_2020.csv
    download: https://www.energidataservice.dk/tso-electricity/RegulatingBalancePowerdata
    where: {PriceArea: DK2}
    column: BalancingPowerPriceUpEUR
    fill: interpolate  # the file lacks an hour at each autumn clock change
  down: {<<: *regulating, column: BalancingPowerPriceDownEUR}
order_book: {synthetic: order_book, seed: 0}

cases:
  base: {}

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
    sweep: {markets: [both, intraday], resource.rest: [1, 2, 3, 4, 5, 6, 7, 8]}

  traded_only:
    <<: *fewer_checks
    untraded_curtailment: false
    sweep: {strategy: *strategies}

  year:
    <<: *fewer_checks
    periods: {"2019": {start: 2019-01-08, days: 357}}
    sweep: {strategy: *strategies}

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
      seed:  # each has other offers, and weeks one earlier than the last
        0: {}
        1:
          order_book.seed: 1
          periods:
            {spring: {start: 2019-04-15}, summer: {start: 2019-06-10},
             autumn: {start: 2019-09-09}, winter: {start: 2019-12-09}}
        2:
          order_book.seed: 2
          periods:
            {spring: {start: 2019-04-08}, summer: {start: 2019-06-03},
             autumn: {start: 2019-09-02}, winter: {start: 2019-12-02}}
        3:
          order_book.seed: 3
          periods:
            {spring: {start: 2019-04-01}, summer: {start: 2019-05-27},
             autumn: {start: 2019-08-26}, winter: {start: 2019-11-25}}
        4:
          order_book.seed: 4
          periods:
            {spring: {start: 2019-03-25}, summer: {start: 2019-05-20},
             autumn: {start: 2019-08-19}, winter: {start: 2019-11-18}}
        5:
          order_book.seed: 5
          periods:
            {spring: {start: 2019-03-18}, summer: {start: 2019-05-13},
             autumn: {start: 2019-08-12}, winter: {start: 2019-11-11}}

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
