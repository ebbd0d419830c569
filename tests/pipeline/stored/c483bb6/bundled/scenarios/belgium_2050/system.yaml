# Belgium in 2050 (Mou 2020, section 2.5.2). See README.md for the sources.
include: [fleet.yaml]
horizon: 8760
availability: 0.8
load: {synthetic: belgium_demand, seed: 1, scale: 1.367}
homes_in_load: 2920
imports: 2000
renewables:
  wind:
    capacity: 10900
    profile: {synthetic: belgium_wind, seed: 1, start: 2013, years: 5}
    reshuffle: months
  solar:
    capacity: 4700
    profile: {synthetic: solar, seed: 1, start: 2013, years: 5}
    reshuffle: days
consumers:
  demand: {intercept: 3360.3, slope: 6.9, types: 4870}
  profile: {synthetic: household_standard, seed: 1}
earlier_system:
  label: 2015
  capacity: {nuclear: 5926, coal: 470, CCGT: 6680, biomass: 716, wind: 1962, solar: 2953}
  demand: 87
  imports: 21
stand_ins:
  availability: an assumed constant derating
  imports: an assumed constant import
  renewables.wind.capacity: sized for the thesis's share of renewables
  renewables.solar.capacity: an assumed capacity
  earlier_system.imports: an assumed round figure
