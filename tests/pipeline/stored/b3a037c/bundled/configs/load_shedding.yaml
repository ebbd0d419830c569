# Load shedding under an uncertain outage (Devine and Bertsch 2016)
study: load_shedding
include: [../scenarios/ireland_outage/system.yaml]
horizon: 24
rolls: 48
solver: {method: auto, time_limit: 60}

cases:
  # The seven policies (Figures 4 to 6)
  base: {}
  apu_to_market: {apu_to_market: true}
  no_passive_shedding: &no_passive {consumers.passive.max_shed: 0}
  no_passive_shedding_no_apu: &no_passive_no_apu
    {consumers.passive.max_shed: 0, consumers.active.apu.capacity: 0}
  no_active_shedding_no_apu: &no_active_no_apu
    {consumers.active.max_shed: 0, consumers.active.apu.capacity: 0}
  rotational: &rotational {rotation: [passive, active]}
  rotational_no_apu: &rotational_no_apu
    {rotation: [passive, active], consumers.active.apu.capacity: 0}

  no_market_power: {generators.oil.price_maker: false}  # Figures 7 and 8
  printed_price_slope: {price_slope: printed}
  information: {value_of_information: true}  # section 3.2.4
  milp: {solver.method: milp}

  foresight:  # Figures 9 and 10
    sweep:
      horizon: [2, 6, 12, 24, 48]
      variant:
        original: {}
        short_outage: &short_outage
          outage.probabilities: {location: 1.519, scale: 0.75}
        two_peaks: &two_peaks
          stand_ins:
            consumers.passive.demand: the even hours of the paper's day, twice a day
            consumers.active.demand: the even hours of the paper's day, twice a day
          consumers.passive.demand: [
            1062, 766, 613, 513, 546, 770, 941, 872, 1569, 1441, 1336, 1230,
            1062, 766, 613, 513, 546, 770, 941, 872, 1569, 1441, 1336, 1230,
          ]
          consumers.active.demand: [
            1809, 1661, 1598, 1730, 1736, 2061, 2250, 2265, 2091, 2108, 1963, 1911,
            1809, 1661, 1598, 1730, 1736, 2061, 2250, 2265, 2091, 2108, 1963, 1911,
          ]
        both: {<<: [*short_outage, *two_peaks]}

  cost_slopes:  # section 4
    sweep:
      cost_slope_scale: [0.5, 1, 2]
      policy:
        base: {}
        no_passive_shedding: *no_passive
        no_passive_shedding_no_apu: *no_passive_no_apu
        no_active_shedding_no_apu: *no_active_no_apu
        rotational: *rotational
        rotational_no_apu: *rotational_no_apu
    stand_ins: {cost_slope_scale: the paper does not give its other slopes}

  low_active_demand:  # section 3.2.1
    sweep: {apu_to_market: [false, true]}
    stand_ins:
      consumers.active.demand: a tenth of the paper's
      consumers.passive.demand: the paper's, plus the other nine tenths of active demand
    consumers.active.demand: [
      182, 181, 171, 166, 161, 160, 166, 173, 165, 174, 189, 206,
      220, 225, 226, 226, 227, 209, 194, 211, 207, 196, 182, 191,
    ]
    consumers.passive.demand: [
      2955, 2690, 2445, 2261, 2120, 2051, 2059, 2070, 1998, 2108, 2356, 2625,
      2863, 2966, 2921, 2911, 3137, 3451, 3464, 3338, 3238, 3103, 2937, 2950,
    ]
