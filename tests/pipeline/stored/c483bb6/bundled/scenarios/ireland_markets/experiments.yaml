# The paper's experiments, shared by configs/dr_markets.yaml and configs/dr_markets_real.yaml.
include: [system.yaml]
days: 100
peak_load: 7500
wind_capacity: 0
participation: all
energy_balance: load_kept
solver: {method: auto, time_limit: 300}

aggregator:  # MW in each hour of the day: homes with night storage, sized to Table 11's bill
  reference: [135, 210, 201, 173, 145, 127, 124, 99, 58, 45, 40, 40,
              43, 40, 40, 45, 63, 82, 86, 80, 75, 71, 65, 60]
stand_ins:
  aggregator.reference: the paper's heating is not published; this shape is sized to Table 11's bill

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
    energy_balance: printed
    stand_ins: &other_costs
      firms: the paper does not give its other marginal costs; each technology has one from Table 2
    sweep: {peak_load: [2500, 5000, 7500]}
    firms.f1.baseload.cost: 50  # the means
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

  marginal_cost_ranges:
    energy_balance: printed
    stand_ins: *other_costs
    sweep:
      costs:
        lowest:
          {firms.f2.baseload.cost: 30, firms.f3.baseload.cost: 30, firms.f4.baseload.cost: 30,
           firms.f5.baseload.cost: 30, firms.f2.mid_merit.cost: 35, firms.f3.peaking.cost: 83,
           firms.f5.peaking.cost: 83, firms.f6.peaking.cost: 83}
        highest:
          {firms.f1.baseload.cost: 65, firms.f2.baseload.cost: 65, firms.f3.baseload.cost: 65,
           firms.f4.baseload.cost: 65, firms.f3.mid_merit.cost: 50, firms.f5.mid_merit.cost: 50,
           firms.f4.peaking.cost: 93}
      peak_load: [2500, 5000, 7500]

  two_days:  # the MILP method beside the quick one
    days: 2
    load_factor: null
    investment_share: 0.00231  # about two days' part
    sweep: {solver.method: [auto, milp]}

  # The plausible range of what is invented. Claims are judged on each `variant` too.
  ranges:
    energy_balance: printed
    sweep:
      variant:
        heat_pumps: {aggregator.reference: {synthetic: ireland_heating, seed: 1, scale: 0.01395}}
        evening_peak: {aggregator.reference: {synthetic: household_standard, scale: 170}}
        flat_heating: {aggregator.reference: 85.9}
      peak_load: [2500, 5000, 7500]
      model:
        all: {}
        energy: {participation: energy}
        all_wind: {wind_capacity: 1500}
        energy_wind: {participation: energy, wind_capacity: 1500}
        all_high_reserve: {reserve_requirement: 1500}
        no_bid_high_reserve: {participation: energy_reserve, reserve_requirement: 1500}
        load_kept: {energy_balance: load_kept}

  outage_ranges:  # for the ELCC
    energy_balance: printed
    sweep:
      variant:
        small_reliable_units:
          outages:
            baseload: {unit_size: 200, forced_outage_rate: 0.03}
            mid_merit: {unit_size: 100, forced_outage_rate: 0.03}
            peaking: {unit_size: 50, forced_outage_rate: 0.03}
        large_unreliable_units:
          outages:
            baseload: {unit_size: 500, forced_outage_rate: 0.12}
            mid_merit: {unit_size: 400, forced_outage_rate: 0.12}
            peaking: {unit_size: 200, forced_outage_rate: 0.12}
