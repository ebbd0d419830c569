# Two plants over three hours, with and without consumers' own profiles.
study: priority_service
horizon: 3
fleet:
  units:
    G1: {capacity: 3.5, marginal_cost: 80}
    G2: {capacity: 3.5, marginal_cost: 30}
states: {all: {probability: 1, availability: {G2: [1, 0, 0]}}}
consumers:
  types: [{valuation: 50, size: 2}, {valuation: 100, size: 2}]
  profile: [0.5, 1, 1.5]
breakpoints: [50, 75]
profit_target: null
compare_with: [real_time]
cases:
  base: {}
  own_profiles:
    consumers.own_profiles: [{from_valuation: 100, profile: [1.5, 1, 0.5]}]
