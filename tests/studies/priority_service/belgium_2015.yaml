# Belgium in 2015, from Dispa-SET's files
study: priority_service
fleet:
  units:
    file: ../../../../shared/data/belgium/units_2015.csv
    columns: {name: Unit, capacity: PowerCapacity, min_load_share: PartLoadMin,
              min_up: MinUpTime, min_down: MinDownTime, start_cost: StartUpCost,
              ramp_share_per_minute: RampUpRate}
  leave_out: [HPHS, WTOF, WTON, PHOT]
  fuel_prices: {NUC: 3, GAS: 20, HRD: 9.3, BIO: 37}
  pumped_hydro: {power: 1308, energy: 5886, efficiency: 0.74}
load: {file: ../../../../shared/data/belgium/load_2015_15min.csv}
homes_in_load: 2100
renewables:
  wind:
    capacity: 1962
    profile: {file: ../../../../shared/data/belgium/availability_2015_1h.csv, column: WTON}
    reshuffle: months
  solar:
    capacity: 2953
    profile: {file: ../../../../shared/data/belgium/availability_2015_1h.csv, column: PHOT}
    reshuffle: days
consumers:
  demand: {intercept: 2400, slope: 5}
weeks: 4
breakpoints: [0, 60, 170]
profit_target: flat_tariff
