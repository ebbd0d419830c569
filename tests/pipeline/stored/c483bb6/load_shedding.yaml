# An outage of three hours at most, with and without market power.
study: load_shedding
horizon: 3
rolls: 3
generators:
  coal: {cost: 20, capacity: 100}
  gas: {cost: 50, capacity: 60}
  oil: {cost: 90, capacity: 80, price_maker: true}
consumers:
  homes: {demand: [90, 110, 120, 100, 95], max_shed: 40, cost_intercept: 200, cost_slope: 4}
  works:
    demand: 75
    max_shed: 30
    cost_intercept: 120
    cost_slope: 2
    apu: {cost: 130, capacity: 15, fuel: 25}
outage: {generator: gas, probabilities: [0.5, 0.3, 0.2]}
stand_ins: {generators: invented}
cases:
  base: {value_of_information: true}
  no_market_power: {generators.oil.price_maker: false}
