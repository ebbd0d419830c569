# Demand shifting and producers' market power (Ye, Papadaskalopoulos and Strbac)
study: market_power
include: [../scenarios/gb_16_nodes/system.yaml]
network: {limits: false}
alpha: 0.06
max_markup: 3
equilibrium: {starts: 6, max_sweeps: 10, tolerance: 0.01}
solver: {method: auto, time_limit: 60}

cases:
  base: {}

  two_periods:  # section IV: inelastic demand, and a strategic curve that is given
    sweep: {alpha: [0, 0.1]}
    hours: 2
    load: [33000, 55000]
    bids: [{price: 1000, share: 1}]
    bid_scale: 1
    fixed_markup: 1.5
    stand_ins: {fixed_markup: the paper's curves are a sketch}

  flexibility:  # section V-B
    sweep: {alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1]}

  # Section V-C
  U: {alpha: 0}
  U-DS-SC: {flexible_regions: [Scotland]}
  U-DS-EN: {flexible_regions: [England]}
  U-DS-SC&EN: {}
  C: {network.limits: true, alpha: 0}
  C-DS-SC: {network.limits: true, flexible_regions: [Scotland]}
  C-DS-EN: {network.limits: true, flexible_regions: [England]}
  C-DS-SC&EN: {network.limits: true}
