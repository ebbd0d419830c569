# One reliable and one unreliable generator (Mou 2020, section 2.5.1).
horizon: 1
fleet:
  units:
    reliable: {capacity: 295, marginal_cost: 65.1}
    unreliable: {capacity: 1880, marginal_cost: 0}
states:
  working: {probability: 0.833}
  out: {probability: 0.167, availability: {unreliable: 0}}
consumers:
  demand: {intercept: 1620, slope: 4, types: 1620}
