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
      horizon: &horizons [2, 6, 12, 24, 48]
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

  # Section 3.2.1, with the active consumer's demand at each end of its range.
  low_active_demand:
    sweep: {apu_to_market: [false, true]}
    stand_ins:
      consumers.active.demand: a tenth of the paper's, with slopes by equation (10)
      consumers.passive.demand: the paper's, plus the rest of active demand
    consumers.passive.demand: [
      2955, 2690, 2445, 2261, 2120, 2051, 2059, 2070, 1998, 2108, 2356, 2625,
      2863, 2966, 2921, 2911, 3137, 3451, 3464, 3338, 3238, 3103, 2937, 2950,
    ]
    consumers.passive.cost_slope: [
      2.09, 0.948, 0.443, 0.576, 0.382, 0.658, 4.14, 16.9, 26.1, 22.2, 16.3, 11.9,
      10, 9.01, 9.57, 10, 8.22, 6.27, 7.03, 8.94, 9.94, 11, 11, 6.71,
    ]
    consumers.active.demand: [
      182, 181, 171, 166, 161, 160, 166, 173, 165, 174, 189, 206,
      220, 225, 226, 226, 227, 209, 194, 211, 207, 196, 182, 191,
    ]
    consumers.active.cost_slope: [
      45, 46, 48.1, 50, 50.9, 51.9, 49.9, 48, 50, 47.9, 43.9, 40,
      37.1, 37, 37, 36.1, 36, 40, 43.1, 39, 40, 42.1, 45.1, 43,
    ]
  lowest_active_demand:
    sweep: {apu_to_market: [false, true]}
    stand_ins:
      consumers.active.demand: a twentieth of the paper's, with slopes by equation (10)
      consumers.passive.demand: the paper's, plus the rest of active demand
    consumers.passive.demand: [
      3046, 2781, 2530, 2344, 2201, 2131, 2142, 2157, 2080, 2195, 2451, 2728,
      2973, 3079, 3034, 3024, 3250, 3555, 3561, 3444, 3341, 3201, 3028, 3045,
    ]
    consumers.passive.cost_slope: [
      2.03, 0.917, 0.428, 0.556, 0.367, 0.633, 3.98, 16.2, 25.1, 21.3, 15.6, 11.4,
      9.64, 8.68, 9.22, 9.66, 7.93, 6.09, 6.83, 8.66, 9.63, 10.7, 10.7, 6.5,
    ]
    consumers.active.demand: [
      91, 90, 86, 83, 80, 80, 83, 86, 83, 87, 94, 103,
      110, 112, 113, 113, 114, 105, 97, 105, 104, 98, 91, 96,
    ]
    consumers.active.cost_slope: [
      90, 92.5, 95.7, 100, 102, 104, 99.8, 96.6, 99.5, 95.8, 88.3, 80,
      74.1, 74.3, 74.1, 72.2, 71.7, 79.7, 86.2, 78.3, 79.6, 84.1, 90.2, 85.6,
    ]

  # Each claim is judged again under the other reading of the price slope, and at each end of the
  # plausible range of the capacity that is inferred.
  readings:
    sweep:
      reading: &readings
        printed_slope: {price_slope: printed}
        small_ccgt: {generators.ccgt_new.capacity: 1070}
        large_ccgt: {generators.ccgt_new.capacity: 1200}
      experiment:
        base: {}
        apu_to_market: {apu_to_market: true}
        no_passive_shedding: *no_passive
        no_passive_shedding_no_apu: *no_passive_no_apu
        no_active_shedding_no_apu: *no_active_no_apu
        rotational: *rotational
        rotational_no_apu: *rotational_no_apu
        no_market_power: {generators.oil.price_maker: false}
        information: {value_of_information: true}
  foresight_readings:
    sweep:
      reading: *readings
      horizon: *horizons
      variant: {original: {}, short_outage: *short_outage}

  # The other end of the range of days with two peaks; in `foresight` they are equally high.
  foresight_low_peak:
    sweep:
      shape: {low_peak: {}}
      horizon: *horizons
      variant: {two_peaks: {}, both: *short_outage}
    stand_ins:
      consumers.passive.demand: &low_peak
        the paper's day with a morning peak at 85 % of the evening's, and slopes by equation (10)
      consumers.active.demand: *low_peak
    consumers.passive.demand: [
      1316, 1062, 902, 766, 674, 613, 638, 663, 736, 694, 699, 770,
      879, 941, 885, 872, 1092, 1569, 1714, 1441, 1375, 1336, 1294, 1230,
    ]
    consumers.passive.cost_slope: [
      4.7, 2.4, 1.2, 1.7, 1.2, 2.2, 13.4, 52.8, 71, 67.4, 54.9, 40.4,
      32.6, 28.4, 31.6, 33.5, 23.6, 13.8, 14.2, 20.7, 23.4, 25.6, 25, 16.1,
    ]
    consumers.active.demand: [
      1821, 1809, 1714, 1661, 1607, 1598, 1862, 2237, 2374, 2206, 2001, 2061,
      2204, 2250, 2262, 2265, 2272, 2091, 1944, 2108, 2070, 1963, 1825, 1911,
    ]
    consumers.active.cost_slope: [
      4.5, 4.6, 4.8, 5, 5.1, 5.2, 4.45, 3.71, 3.48, 3.78, 4.15, 4,
      3.7, 3.7, 3.7, 3.6, 3.6, 4, 4.3, 3.9, 4, 4.2, 4.5, 4.3,
    ]
