# Priority service pricing with unit commitment, on representative weeks (Mou 2020, chapter 2)
study: priority_service
include: [../scenarios/belgium_2050/system.yaml, ../scenarios/belgium_2050/range.yaml]
weeks: 12
scenarios: 2
breakpoints: [0, 63.4, 170.4, 292.2, 414]
profit_target: flat_tariff
compare_with: [flat_tariff, real_time]
solver: {method: column_generation, gap: 0.003}

cases:
  base: {compare_with: [flat_tariff, real_time, closed_form], test_scenarios: 8}

  range:  # its ends are in range.yaml
    sweep:
      inputs:
        other_weeks: {weeks: 13, seed: 1}
      first_breakpoint:
        0: {test_scenarios: 3}
        50: {breakpoints.0: 50, compare_with: [flat_tariff, real_time]}

  options:  # Table 2.5; base has five
    stand_ins: {breakpoints: the thesis does not give these; its top options are merged}
    sweep:
      options:
        3: {breakpoints: [0, 63.4, 170.4]}
        4: {breakpoints: [0, 63.4, 170.4, 292.2]}

  equal_options:
    stand_ins: {breakpoints: the thesis does not give these; the upper options are equally wide}
    sweep:
      options:
        3: {breakpoints: [0, 63.4, 275.2]}
        4: {breakpoints: [0, 63.4, 204.6, 345.8]}

  narrow_options:
    stand_ins: {breakpoints: the thesis does not give these; the middle option is narrow}
    breakpoints: [0, 71, 130]

  admm:  # Table 2.4: stop at the first menu within 1 %
    scenarios: 1
    solver.method: admm
    solver.gap: 0.01
    compare_with: []
    sweep:
      variant:
        weeks: {solver.rho: 0.2}
        large_rho: {solver.rho: 3}
        months: {solver.rho: 0.2, block_hours: 672}

  methods:  # small enough for the single MILP
    weeks: 1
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

  own_profiles: &own_profiles  # section 2.E.2.2
    stand_ins: {consumers.own_profiles: an invented share of the lower valuations has other habits}
    consumers.own_profiles:
      - {from_valuation: 0, share: 0.25, profile: {synthetic: household_night_storage, seed: 1}}
      - {from_valuation: 120, share: 0.25, profile: {synthetic: belgium_demand, seed: 2}}
      - {from_valuation: 240, share: 0, profile: 1}

  own_profiles_range:
    <<: *own_profiles
    sweep:
      share:
        0.1: {consumers.own_profiles.0.share: 0.1, consumers.own_profiles.1.share: 0.1}
        0.4: {consumers.own_profiles.0.share: 0.4, consumers.own_profiles.1.share: 0.4}

  first_breakpoint:  # Table 2.8; base has 0
    sweep: {breakpoints.0: [30, 50, 60]}

  yearly_guarantee: &yearly {scenarios: 1, compare_with: []}
  weekly_guarantee: {<<: *yearly, guarantee: week, profit_rule: at_least, solver.gap: 0.005}
