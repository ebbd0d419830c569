# Belgium's 55 thermal units and pumped hydro in 2050. See README.md for the sources.
fleet:
  units:
    - {name: new CCGT, technology: CCGT, count: 10, capacity: 460, min_load: 184, marginal_cost: 41,
       no_load_cost: 1500, start_cost: 25000, min_up: 4, min_down: 3}
    - {name: mid-life CCGT, technology: CCGT, count: 12, capacity: 420, min_load: 168, marginal_cost: 45,
       no_load_cost: 1500, start_cost: 23000, min_up: 4, min_down: 3}
    - {name: old CCGT, technology: CCGT, count: 8, capacity: 375, min_load: 170, marginal_cost: 50,
       no_load_cost: 1500, start_cost: 21000, min_up: 5, min_down: 4}
    - {name: OCGT, technology: OCGT, count: 15, capacity: 155, min_load: 45, marginal_cost: 70,
       no_load_cost: 700, start_cost: 3500}
    - {name: biomass, technology: biomass, count: 2, capacity: 271, min_load: 95, marginal_cost: 38,
       no_load_cost: 600, start_cost: 30000, min_up: 8, min_down: 6, ramp: 80}
    - {name: waste, technology: waste, count: 6, capacity: 44.5, marginal_cost: 10}
    - {name: turbojet, technology: oil, count: 2, capacity: 5, marginal_cost: 200}
  pumped_hydro: {power: 1200, energy: 5700, efficiency: 0.765}
stand_ins:
  fleet.units: invented units with the thesis's totals by fuel
