# Multilevel demand subscription for homes with panels and batteries (Mou 2020, chapter 3)
study: demand_subscription
include:
  - ../scenarios/belgium_2050/fleet.yaml
  - ../scenarios/belgium_households/system.yaml
  - ../scenarios/belgium_households/households.yaml
system: {availability: 0.7}  # fitted to red's price in Table 3.3
profiles:
  day peak: {whole_week: true}
  night peak: {load: {synthetic: household_evening_storage}, whole_week: true}
value_of_lost_load: 500
stages: 6
durations: [8, 16, 24]
design: {slices: 40, subslices: 5, unused_price: proportional}
evaluation: {paths: 200, seed: 0}
solver: {time_limit: 120, menu_gap: 0.005, subscription_gap: 0.001}

cases:
  base: {}
  thesis_menus:  # Tables 3.3 and 3.4, in place of our own design
    menus: &thesis_menus
      psp: {reliability: [0.585, 0.853, 1], prices: [26.4, 39.3, 48.5]}
      mdsp:
        reliability: [0.585, 0.853, 1]
        prices: [[14.9, 22.9, 26.4], [22.1, 34.1, 39.3], [27.3, 42.1, 48.5]]
  lost_load:  # Table 3.10, with base
    sweep: {value_of_lost_load: [200, 3000]}
    evaluation: null

  # The ends of each plausible range, over which the claims are judged.
  unused_price:
    sweep: {design.unused_price: [lowest, whole_day]}
    solver.subscription_gap: 0.005
  range:
    sweep:
      end:
        scarce_fleet: &scarce {system.availability: 0.6}
        ample_fleet: &ample {system.availability: 0.8}
        midnight_heating: {profiles.night peak.load.synthetic: household_night_storage}
    solver.subscription_gap: 0.005
    evaluation.paths: 100
  thesis_menus_range:
    sweep:
      end: {scarce_fleet: *scarce, ample_fleet: *ample}
    menus: *thesis_menus
  lost_load_range:  # only the priority-service menu is judged here
    sweep: {value_of_lost_load: [200, 3000], system.availability: [0.6, 0.8]}
    design: {slices: 20, subslices: 10}
    durations: [24]
    evaluation: null
