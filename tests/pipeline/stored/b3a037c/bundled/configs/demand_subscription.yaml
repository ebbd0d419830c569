# Multilevel demand subscription for homes with panels and batteries (Mou 2020, chapter 3)
study: demand_subscription
include:
  - ../scenarios/belgium_2050/fleet.yaml
  - ../scenarios/belgium_households/system.yaml
  - ../scenarios/belgium_households/households.yaml
value_of_lost_load: 500
stages: 6
durations: [8, 16, 24]
evaluation: {paths: 200, seed: 0}
solver: {time_limit: 120, menu_gap: 0.005, subscription_gap: 0.001}

cases:
  base: {}
  thesis_menus:  # Tables 3.3 and 3.4, in place of our own design
    menus:
      psp: {reliability: [0.585, 0.853, 1], prices: [26.4, 39.3, 48.5]}
      mdsp:
        reliability: [0.585, 0.853, 1]
        prices: [[14.9, 22.9, 26.4], [22.1, 34.1, 39.3], [27.3, 42.1, 48.5]]
  lost_load:  # Table 3.10, with base
    sweep: {value_of_lost_load: [200, 3000]}
    evaluation: null
