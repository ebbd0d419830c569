# Tables 1 to 3 and sections 2.5 and 2.6 of Nolan et al. (2016). README.md explains each reading.
technologies:  # EUR/MW
  baseload: {maintenance_cost: 25, investment_cost: 100000}
  mid_merit: {maintenance_cost: 12, investment_cost: 65000}
  peaking: {maintenance_cost: 7, investment_cost: 45000}
investment_share: 0.05  # gives the paper's mean price; the bundled configs have a closer fit

outages:  # MW, share of the time. Assumed; only the ELCC depends on them
  baseload: {unit_size: 400, forced_outage_rate: 0.06}
  mid_merit: {unit_size: 200, forced_outage_rate: 0.06}
  peaking: {unit_size: 100, forced_outage_rate: 0.06}

firms:  # MW, EUR/MWh
  f1:
    baseload: {capacity: 1000, cost: 30}
  f2:
    baseload: {capacity: 800, cost: 45}
    mid_merit: {capacity: 500, cost: 50}
  f3:
    baseload: {capacity: 500, cost: 55}
    mid_merit: {capacity: 400, cost: 35}
    peaking: {capacity: 200, cost: 93}
  f4:
    baseload: {capacity: 500, cost: 55}
    peaking: {capacity: 300, cost: 83}
  f5:
    baseload: {capacity: 400, cost: 65}
    mid_merit: {capacity: 400, cost: 35}
    peaking: {capacity: 200, cost: 93}
  f6:
    peaking: {capacity: 200, cost: 93}

reserve_requirement: 500
capacity_margin: 1.2
elasticity: -0.11

demand: {synthetic: ireland_demand, seed: 1}
wind: {synthetic: ireland_wind, seed: 1}
aggregator:
  reference: {synthetic: ireland_heating, seed: 1, scale: 0.0157}
  capacity: 556
  slack_cost: 10000
