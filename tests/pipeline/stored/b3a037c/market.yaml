# A network, a Cournot firm, a sweep and a rolling horizon.
study: market
hours: 4
profiles: {load: [0.6, 1, 1.3, 0.9]}
network:
  nodes: {hill: {}, town: {}}
  lines: [{from: hill, to: town, reactance: 0.1, capacity: 60}]
firms: {incumbent: {conduct: cournot}}
generators:
  hydro: {node: hill, capacity: 100, cost: 10, cost_slope: 0.1}
  gas: {firm: incumbent, node: town, capacity: 120, cost: 40, cost_slope: 0.1, emissions: 0.4}
storage:
  battery: {node: town, capacity: 10, duration: 2, efficiency: 0.9}
consumers:
  homes: {node: town, demand: 100, profile: load, elasticity: 0.3, reference_price: 60}
carbon_price: 20
cases:
  base: {price_range: true}
  roll: {rolling: {horizon: 3, step: 2}}
  shifting:
    sweep: {consumers.homes.shift_share: [0.05, 0.15]}
