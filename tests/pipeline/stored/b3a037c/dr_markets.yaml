# The paper's firms on two days.
study: dr_markets
include: [bundled/scenarios/ireland_markets/system.yaml]
days: 2
investment_share: 0.001
peak_load: 7500
wind_capacity: 0
participation: all
cases:
  base: {}
  printed: {energy_balance: printed}
