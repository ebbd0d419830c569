# Eight types of home in Belgium in 2050 (Tables 3.1 and 3.2). See README.md for the sources.
homes: 1800000
profiles:
  day peak: {load: {synthetic: household_standard}, daily_energy: 30}
  night peak: {load: {synthetic: household_night_storage}, daily_energy: 30}
batteries:
  large: {energy: 13.5, power: 5, efficiency: 0.95, cost: 11100}
  small: {energy: 3.84, power: 0.85, efficiency: 0.95, cost: 5120}
panel_yield: 5.044
households:
  type 1: {share: 0.0683, profile: day peak, panel: 2.5, battery: large}
  type 2: {share: 0.015, profile: night peak, panel: 2.5, battery: large}
  type 3: {share: 0.0683, profile: day peak, panel: 2.5, battery: small}
  type 4: {share: 0.015, profile: night peak, panel: 2.5, battery: small}
  type 5: {share: 0.0683, profile: day peak, panel: 2.5}
  type 6: {share: 0.015, profile: night peak, panel: 2.5}
  type 7: {share: 0.615, profile: day peak}
  type 8: {share: 0.135, profile: night peak}
battery_outlooks:
  optimistic: {cost_share: 0.1, discount_rate: 0.03, years: 20}
  pessimistic: {cost_share: 0.3, discount_rate: 0.1, years: 15}
