# Demand response in energy, reserve and capacity markets (Nolan et al. 2016)
study: dr_markets
include: [../scenarios/ireland_markets/system.yaml]
days: 100
peak_load: 7500
wind_capacity: 0
participation: all
energy_balance: load_kept
solver: {method: auto, time_limit: 300}

cases:
  base: {}

  markets:  # Tables 4 to 8 and 10 to 13, Figures 2 to 4
    sweep:
      participation: [none, energy, energy_reserve, energy_capacity, all]
      energy_balance: [load_kept, printed]
      peak_load: [2500, 5000, 7500]
      wind_capacity: [0, 1500]

  high_reserve:  # section 3.2.1, Table 9 and Figure 5
    reserve_requirement: 1500
    sweep:
      participation: [energy_reserve, all]
      energy_balance: [load_kept, printed]
      peak_load: [2500, 5000, 7500]

  printed_investment_cost:  # Table 3 as printed
    investment_share: 1

  marginal_costs:  # section 3.4
    stand_ins:
      firms: the paper does not give its other marginal costs; each technology has its mean in Table 2
    sweep: {peak_load: [2500, 5000, 7500]}
    firms.f1.baseload.cost: 50
    firms.f2.baseload.cost: 50
    firms.f3.baseload.cost: 50
    firms.f4.baseload.cost: 50
    firms.f5.baseload.cost: 50
    firms.f2.mid_merit.cost: 40
    firms.f3.mid_merit.cost: 40
    firms.f5.mid_merit.cost: 40
    firms.f3.peaking.cost: 90.5
    firms.f4.peaking.cost: 90.5
    firms.f5.peaking.cost: 90.5
    firms.f6.peaking.cost: 90.5

  two_days:  # the MILP method beside the convex one
    days: 2
    investment_share: 0.001  # two days' part of 0.05
    sweep: {solver.method: [auto, milp]}
