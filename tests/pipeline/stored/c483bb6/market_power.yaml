# Two towns and three hours.
study: market_power
hours: 3
network:
  nodes: [{name: hill, region: Scotland}, {name: town, region: England}]
  lines: [{from: hill, to: town, reactance: 0.1, capacity: 45}]
producers:
  hydro: {node: hill, offers: [{cost: 10, capacity: 40}, {cost: 22, capacity: 40}]}
  gas: {node: town, offers: [{cost: 30, capacity: 50}, {cost: 41, capacity: 30}]}
  oil: {node: town, offers: [{cost: 55, capacity: 200}]}
price_takers: [oil]
demands:
  farms: {node: hill, size: 0.2}
  homes: {node: town, size: 0.8}
load: [70, 110, 150]
bids: [{price: 200, share: 0.9}, {price: 50, share: 0.1}]
alpha: 0.1
equilibrium: {starts: 2, max_sweeps: 4}
cases:
  flexibility:
    sweep: {alpha: [0, 0.1]}
