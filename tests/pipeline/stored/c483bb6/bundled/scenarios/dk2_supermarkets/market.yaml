# The paper's four weeks in eastern Denmark, on generated prices and offers.
timezone: Europe/Copenhagen
periods:
  April: {start: 2012-04-23, days: 7}
  June: {start: 2012-06-18, days: 7}
  September: {start: 2012-09-17, days: 7}
  December: {start: 2012-12-17, days: 7}
prices:  # from December 2011, so that forecasts have a history for the whole of 2012
  day_ahead: {synthetic: dk2_spot, seed: 0, start: 2011-12, end: 2012-12}
  up: {synthetic: dk2_up, seed: 0, start: 2011-12, end: 2012-12}
  down: {synthetic: dk2_down, seed: 0, start: 2011-12, end: 2012-12}
order_book: {synthetic: order_book, seed: 0}
