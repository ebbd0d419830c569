# Priority service pricing at the thesis's size, 52 weeks × 10 scenarios (Mou 2020, chapter 2)
study: priority_service
include: [../scenarios/belgium_2050/system.yaml, ../scenarios/belgium_2050/range.yaml]
weeks: 52
scenarios: 10
breakpoints: [0, 63.4, 170.4, 292.2, 414]
profit_target: flat_tariff
compare_with: [flat_tariff, real_time, closed_form]
solver: {method: column_generation, gap: 0.002}

cases:
  base: {}  # unit by unit: --set fleet.clustered=false
