# Priority service pricing on three toy systems (Mou 2020, sections 2.5.1, 2.B and 2.E.2.1)
study: priority_service
include: [../scenarios/priority_service_toy/system.yaml]
breakpoints: [0, 331.25]
profit_target: 15000
compare_with: [closed_form]
solver: {method: column_generation, gap: 1e-6}

cases:
  base: {}
  closed_form_profit: {profit_target: 13106.3}
  no_target: {profit_target: null}
  admm: {solver.method: admm}
  monolithic: {solver.method: monolithic}
  free_assignment:  # fewer types loosen self-selection, so welfare is higher than in base
    solver: {method: monolithic, assignment: free, gap: 1e-6}
    consumers.demand.types: 324

  one_option:  # section 2.B
    stand_ins: {fleet: the thesis gives this example no numbers}
    fleet.units: {generator: {capacity: 80, marginal_cost: 20}}
    states:
      working: {probability: 0.9}
      out: {probability: 0.1, availability: {generator: 0}}
    consumers: {demand: {intercept: 200, slope: 2, types: 200}}
    breakpoints: [50]
    profit_target: 2170
    solver.method: admm

  own_profiles:  # section 2.E.2.1
    horizon: 3
    fleet.units:
      G1: {capacity: 3.5, marginal_cost: 80}
      G2: {capacity: 3.5, marginal_cost: 30}
    states: {all: {probability: 1, availability: {G2: [1, 0, 0]}}}
    consumers:
      types: [{valuation: 50, size: 2}, {valuation: 100, size: 2}]
      profile: [0.5, 1, 1.5]
      own_profiles: [{from_valuation: 100, profile: [1.5, 1, 0.5]}]
    breakpoints: [50, 75]
    profit_target: null
    compare_with: [real_time]
