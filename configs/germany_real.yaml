# Germany's day-ahead market of 2019, from public downloads, with 20 numbers fitted to 11 weeks.
# docs/tutorials/germany.md says where to get the files. Save them in data/germany, beside the
# folder of this file.
study: market
title: Germany 2019
start: 2019-01-01
timezone: Europe/Berlin
hours: 8760
commitment: relaxed
rolling: {horizon: 192, step: 168}
price_cap: 3000
price_floor: -500

profiles:
  load: &quarter_hours
    file: ../data/germany/raw_2019/IED_DE.csv
    download: input/2019 in https://github.com/INATECH-CIG/flexABLE
    column: demand
    resolution: 15min
    as_year: 2019
    timezone: UTC+01:00
  imports: &trade
    file: ../data/germany/raw_2019/CBT_DE.csv
    column: Import
    timezone: UTC+01:00
  exports: {<<: *trade, column: Export}
  # Output over 100 GW, so that a row with a capacity of 100,000 MW may make all of it.
  onshore: &renewable
    <<: *quarter_hours
    file: ../data/germany/raw_2019/FES_DE.csv
    column: Wind Onshore
    scale: 0.00001
  offshore: {<<: *renewable, column: Wind Offshore}
  solar: {<<: *renewable, column: Solar}
  hydro: {<<: *renewable, column: Water}
  biomass: {<<: *renewable, column: Biomass}

carbon_price: &prices {<<: *quarter_hours, file: ../data/germany/raw_2019/Fuel.csv, column: co2}
fuels:  # EUR and tonnes per MWh of fuel
  uranium: {price: {<<: *prices, column: uranium}}
  lignite: {price: {<<: *prices, column: lignite}, emissions: 0.406}
  hard coal: {price: {<<: *prices, column: hard coal}, emissions: 0.335}
  natural gas: {price: {<<: *prices, column: natural gas}, emissions: 0.201}
  oil: {price: {<<: *prices, column: oil}, emissions: 0.27}

# Ramps and minimum times are left out. Every start counts as a cold one, times a fitted factor.
generators:
  file: ../data/germany/raw_2019/FPP_DE.csv
  columns: {technology: fuel, fuel: fuel, start_cost_per_mw: coldStartCosts}
  ignore: [technology, rampUp, rampDown, hotStartCosts, warmStartCosts, minOperatingTime,
           minDowntime, heatExtraction, maxExtraction, heatingDistrict, year]
  # Subsidised output is offered below zero. Four shares of onshore wind give way one by one.
  onshore 4: {technology: onshore, profile: onshore, capacity: 6000}
  onshore 3: {technology: onshore, profile: onshore, capacity: 12000}
  onshore 2: {technology: onshore, profile: onshore, capacity: 22000}
  onshore 1: {technology: onshore, profile: onshore, capacity: 60000}
  offshore: {profile: offshore, capacity: 100000, markup: -100}
  solar: {profile: solar, capacity: 100000, markup: -100}
  hydro: {profile: hydro, capacity: 100000, markup: -100}
  biomass: {profile: biomass, capacity: 100000, markup: -100}
  # Heat plant, industry and waste, which the list of units lacks.
  other supply: {capacity: 11519, must_run: 1}
  # Trade beyond the observed volumes. The neighbours' margin is taken to be a coal plant.
  neighbours:
    capacity: 10000
    intake: 10000
    fuel: hard coal
    efficiency: 0.4
    cost: 4.1003
    cost_slope: 0.0075499
storage:
  file: ../data/germany/raw_2019/STO_DE.csv
  ignore: [node, minSOC, natural_inflow]
consumers:
  germany: {demand: 1.0917, profile: load}
  exports: {demand: 1, profile: exports}
  imports: {demand: -0.56295, profile: imports}

technologies:
  uranium: {groups: 1, availability: {winter: 0.96936, summer: 0.70526}}
  lignite:
    groups: 5
    availability: {winter: 0.85, summer: 0.80192}
    must_run: 0.077447
    start_cost_factor: 1.3024
  hard coal: {groups: 5, availability: 0.85, start_cost_factor: 1.6277}
  natural gas: {groups: 7, availability: 0.85, must_run: 0.2253}
  oil: {groups: 1, availability: 0.85}
  PSPP: {groups: 3}
markups:
  uranium: {low: -100, high: -100}
  lignite: {low: -21.56, high: 16.224}
  hard coal: {low: -0.47008, high: 12.989}
  natural gas: {low: 0, high: 55.182, curvature: 2.1124}
  onshore: {low: -41.552, high: 0}
  PSPP: {low: 0, high: 11.602}

observed_price:
  file: ../data/germany/prices_2019_de.csv
  download: day-ahead prices of 2019, by the hour, at https://www.smard.de
  column: Deutschland/Luxemburg [€/MWh] Originalauflösungen
  timezone: Europe/Berlin
  end: 2019

fit:
  every: 5
  output_weight: 0.5
  max_steps: 3
  keys:
    markups.lignite.low: [-80, 20]
    markups.lignite.high: [-20, 60]
    markups.hard coal.low: [-30, 30]
    markups.hard coal.high: [-20, 60]
    markups.natural gas.high: [-20, 120]
    markups.natural gas.curvature: [0.5, 4]
    markups.onshore.low: [-250, 0]
    markups.PSPP.high: [0, 60]
    technologies.uranium.availability.winter: [0.5, 1]
    technologies.uranium.availability.summer: [0.5, 1]
    technologies.lignite.availability.summer: [0.4, 1]
    technologies.lignite.must_run: [0, 0.7]
    technologies.lignite.start_cost_factor: [0, 6]
    technologies.hard coal.start_cost_factor: [0, 6]
    technologies.natural gas.must_run: [0, 0.6]
    generators.other supply.capacity: [0, 25000]
    generators.neighbours.cost: [-40, 40]
    generators.neighbours.cost_slope: [0.001, 0.025]
    consumers.germany.demand: [0.9, 1.4]
    consumers.imports.demand: [-1.5, 0]
fitted:
  markups.lignite.low: &seen to prices and output in 11 weeks of 2019
  markups.lignite.high: *seen
  markups.hard coal.low: *seen
  markups.hard coal.high: *seen
  markups.natural gas.high: *seen
  markups.natural gas.curvature: *seen
  markups.onshore.low: to the same 11 weeks, but not determined by the data
  markups.PSPP.high: *seen
  technologies.uranium.availability.winter: *seen
  technologies.uranium.availability.summer: *seen
  technologies.lignite.availability.summer: *seen
  technologies.lignite.must_run: *seen
  technologies.lignite.start_cost_factor: *seen
  technologies.hard coal.start_cost_factor: *seen
  technologies.natural gas.must_run: *seen
  generators.other supply.capacity: *seen
  generators.neighbours.cost: *seen
  generators.neighbours.cost_slope: *seen
  consumers.germany.demand: *seen
  consumers.imports.demand: *seen

cases:
  base: {}
  # Their units are grouped apart, which makes many rows. Who is pivotal needs no commitment.
  owners:
    commitment: none
    firms:
      RWE POWER AG: {}
      UNIPER: {}
      VATTENFALL EUROPE AG: {}
      ENBW ENERGIE BADEN-WURTTEMBERG: {}
  batteries:
    storage.battery: {firm: investor, capacity: 5000, duration: 2, efficiency: 0.9}
  shifting: {consumers.germany.shift_share: 0.05}
