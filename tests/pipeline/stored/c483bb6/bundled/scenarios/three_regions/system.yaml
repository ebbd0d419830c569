# An invented system with one dominant firm. README.md says where each number comes from.
profiles:
  load: {synthetic: ireland_demand, scale: 0.00033}  # about 1 on average
  wind: {synthetic: ireland_wind}
  sun: {synthetic: solar}

network:
  nodes: {north: {}, city: {}, south: {}}
  lines:  # per unit, MW
    - {from: north, to: city, reactance: 0.1, capacity: 1100}
    - {from: south, to: city, reactance: 0.1, capacity: 2200}
    - {from: north, to: south, reactance: 0.2, capacity: 800}

firms:  # whatever names no firm belongs to a competitive fringe
  incumbent: {conduct: cournot}
  rival: {conduct: price_taker}

generators:  # MW, EUR/MWh, t/MWh
  coal: {firm: incumbent, node: south, capacity: 900, cost: 28, cost_slope: 0.005, emissions: 0.9}
  gas: {firm: incumbent, node: city, capacity: 1600, cost: 52, cost_slope: 0.01, emissions: 0.37}
  rival_gas: {firm: rival, node: south, capacity: 2200, cost: 45, cost_slope: 0.01, emissions: 0.37}
  peakers: {node: city, capacity: 300, cost: 150, cost_slope: 0.3, emissions: 0.6}
  wind: {node: north, capacity: 1800, profile: wind}
  solar: {node: south, capacity: 1000, profile: sun}

storage:  # MW, hours
  battery: {node: city, capacity: 0, duration: 4, efficiency: 0.85}

consumers:  # MW; demand is as stated at the reference price
  homes:
    node: city
    demand: 2600
    profile: load
    elasticity: 0.1
    reference_price: 90
    shift_cost: 5
  industry:
    node: south
    demand: 500
    elasticity: 0.2
    reference_price: 90
    shed_share: 0.1
    shed_cost: 180
    backup_capacity: 50
    backup_cost: 160

carbon_price: 40  # EUR/t

stand_ins:
  network: invented
  generators: invented
  storage: invented
  consumers: invented
