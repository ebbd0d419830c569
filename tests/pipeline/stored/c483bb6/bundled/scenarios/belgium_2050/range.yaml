# The ends of the plausible range of the invented inputs, as cases. See README.md for the reasons.
cases:
  base: {}
  range:
    weeks: 12
    scenarios: 1
    compare_with: [flat_tariff, real_time, closed_form]
    solver.gap: 0.003
    stand_ins: {availability: an end of its plausible range}
    sweep:
      inputs:
        tight_system:  # gas costs 15 % more
          availability: 0.75
          fleet.units.0.marginal_cost: 47.15
          fleet.units.1.marginal_cost: 51.75
          fleet.units.2.marginal_cost: 57.5
          fleet.units.3.marginal_cost: 80.5
        ample_system:  # 15 % less
          availability: 0.85
          fleet.units.0.marginal_cost: 34.85
          fleet.units.1.marginal_cost: 38.25
          fleet.units.2.marginal_cost: 42.5
          fleet.units.3.marginal_cost: 59.5
