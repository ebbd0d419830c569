# Priority service pricing with unit commitment, on representative weeks (Mou 2020, chapter 2)
study: priority_service
include: [../scenarios/belgium_2050/system.yaml]
weeks: 12
scenarios: 2
breakpoints: [0, 63.4, 170.4, 292.2, 414]
profit_target: flat_tariff
compare_with: [flat_tariff, real_time]
solver: {method: column_generation, gap: 0.003}

cases:
  base: {compare_with: [flat_tariff, real_time, closed_form], test_scenarios: 8}

  options:  # Table 2.5; base has five
    stand_ins: {breakpoints: the thesis does not give these; the upper options are equally wide}
    sweep:
      options:
        3: {breakpoints: [0, 63.4, 275.2]}
        4: {breakpoints: [0, 63.4, 204.6, 345.8]}

  admm:  # Table 2.4: stop at the first menu within 1 %
    solver.method: admm
    solver.gap: 0.01
    compare_with: []
    sweep:
      variant:
        weeks: {solver.rho: 0.2}
        large_rho: {solver.rho: 3}
        months: {solver.rho: 0.2, block_hours: 672}

  methods:  # small enough for the single MILP
    weeks: 2
    scenarios: 1
    consumers.demand.types: 50
    compare_with: []
    solver.gap: 0.005
    sweep:
      method:
        column_generation: {}
        admm: {solver.method: admm}
        monolithic: {solver.method: monolithic}
        free_assignment: {solver.method: monolithic, solver.assignment: free}

  own_profiles:  # section 2.E.2.2
    consumers.own_profiles:
      - {from_valuation: 0, profile: {synthetic: household_night_storage, seed: 1}}
      - {from_valuation: 120, profile: {synthetic: belgium_demand, seed: 2}}
      - {from_valuation: 240, profile: {synthetic: household_standard, seed: 1}}

  first_breakpoint:  # Table 2.8; base has 0
    sweep: {breakpoints.0: [30, 40, 50, 55, 60]}

  weekly_guarantee: {guarantee: week, profit_rule: at_least}
