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

  # The plausible ranges of the invented inputs. A claim is judged wherever its cases are repeated.
  two_periods_by_day:
    sweep: {load_scale: [0.88, 1.06], alpha: [0, 0.1]}
    hours: 2
    load: [33000, 55000]
    bids: [{price: 1000, share: 1}]
    bid_scale: 1
    fixed_markup: 1.5
    stand_ins: {fixed_markup: the paper's curves are a sketch}
  flexibility_by_day:
    sweep: {load_scale: [0.88, 0.91, 0.94, 0.97, 1.03, 1.06], alpha: [0, 0.1]}
  flexibility_by_bids:
    sweep: {bid_scale: [0.75, 1.25], alpha: [0, 0.1]}
  location_by_day:
    sweep:
      load_scale: [0.88, 1.06]
      case:
        U: {alpha: 0}
        U-DS-SC: {flexible_regions: [Scotland]}
        U-DS-EN: {flexible_regions: [England]}
        U-DS-SC&EN: {}
        C: {network.limits: true, alpha: 0}
        C-DS-SC: {network.limits: true, flexible_regions: [Scotland], equilibrium.starts: 4}
        C-DS-EN: {network.limits: true, flexible_regions: [England], equilibrium.starts: 4}
        C-DS-SC&EN: {network.limits: true, equilibrium.starts: 4}
  location_by_line:
    sweep:
      network.capacities.6-7: [12000, 13400]
      case:
        U: {alpha: 0}
        C: {network.limits: true, alpha: 0}
        C-DS-EN: {network.limits: true, flexible_regions: [England], equilibrium.starts: 4}
