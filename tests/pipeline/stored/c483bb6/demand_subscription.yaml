# One type of day, three stages and three homes.
study: demand_subscription
stages: 3
seasons: {year: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
weekends: false
homes: 100000
profiles: {evening: {load: [0.5, 1, 2]}, night: {load: [1.8, 0.6, 1.2]}}
batteries: {box: {energy: 5, power: 1, efficiency: 0.9, cost: 4000}}
households:
  battery: {share: 0.2, profile: evening, panel: 2.5, battery: box}
  panel: {share: 0.3, profile: evening, panel: 2.5}
  plain: {share: 0.5, profile: night}
fleet:
  units:
    base: {count: 2, capacity: 100, min_load: 30, marginal_cost: 40}
    mid: {capacity: 60, marginal_cost: 120, start_cost: 500}
    peak: {capacity: 60, marginal_cost: 300}
system:
  fixed_load: [60, 130, 180]
  wind:
    capacity: 80
    output: [
      0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
      0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
      0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7,
      0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7,
    ]
  solar: {capacity: 30, output: {synthetic: solar}}
design: {slices: 6}
evaluation: {paths: 30}
battery_outlooks: {cheap: {cost_share: 0.1, discount_rate: 0.03, years: 20}}
