# The paper's resource on one day.
study: dr_trading
include: [bundled/scenarios/dk2_supermarkets/resource.yaml]
periods: {April: {start: 2012-04-23, days: 1}}
prices:
  day_ahead: {synthetic: dk2_spot, start: 2012-03, end: 2012-04}
  up: {synthetic: dk2_up, start: 2012-03, end: 2012-04}
  down: {synthetic: dk2_down, start: 2012-03, end: 2012-04}
order_book: {synthetic: order_book}
cases:
  base: {}
  horizons:
    sweep: {markets: [intraday], horizon: [3]}
