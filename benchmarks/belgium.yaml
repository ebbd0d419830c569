# Belgium for all of 2015, on the files of docs/tutorials/belgium.md, with imports along one curve.
start: 2015-01-01
timezone: Europe/Brussels
hours: 8760
profiles:
  load: {file: data/belgium/load_2015_15min.csv}
  sun: {file: data/belgium/availability_2015_1h.csv, column: PHOT}
  onshore: {file: data/belgium/availability_2015_1h.csv, column: WTON}
  offshore: {file: data/belgium/availability_2015_1h.csv, column: WTOF}
fuels:  # EUR and tonnes per MWh of fuel
  GAS: {price: {file: data/belgium/fuel_price_gas_2015.csv, timezone: UTC}, emissions: 0.2}
  HRD: {price: {file: data/belgium/fuel_price_coal_2015.csv, timezone: UTC}, emissions: 0.34}
  BIO: {price: {file: data/belgium/fuel_price_biomass_2015.csv, timezone: UTC}}
  NUC: {price: 3}
  WIN: {price: 0}
  SUN: {price: 0}
generators:
  file: data/belgium/units_2015.csv
  where: {Technology: [STUR, COMC, PHOT, WTON, WTOF]}
  columns: {name: Unit, capacity: PowerCapacity, technology: Fuel, fuel: Fuel}
  ignore: [RampUpRate, RampDownRate, PartLoadMin]
  defaults:
    profile: {by: Technology, values: {PHOT: sun, WTON: onshore, WTOF: offshore}}
  DOEL 1: null
  DOEL 3: null
  TIHANGE 2: null
  imports: {capacity: 3500, cost: 30, cost_slope: 0.005}
storage:
  file: data/belgium/units_2015.csv
  where: {Technology: HPHS}
  columns: {name: Unit, capacity: PowerCapacity}
  ignore: [Efficiency]
  defaults: {duration: 4.5, efficiency: 0.74}
consumers:
  belgium: {demand: 1, profile: load, elasticity: 0.05, reference_price: 45}
owners: {incumbent: [DOEL*, TIHANGE*, COO*]}
carbon_price: 7.5
price_cap: 3000
observed_price: {file: data/belgium/entsoe_day_ahead_prices_2015.csv, start: 2015-01-05}
stand_ins: {generators.imports: an invented supply curve}
