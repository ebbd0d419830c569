# Demand response in energy, reserve and capacity markets (Nolan et al. 2016), on synthetic series
study: dr_markets
include: [../scenarios/ireland_markets/experiments.yaml]  # the system, and the paper's cases

# Fitted by scripts/fit_dr_markets.py to Table 13's cost at 7,500 MW and Table 5's price without DR.
load_factor: 0.649
investment_share: 0.1156

cases:
  ranges:
    sweep:
      variant:  # other weather, each fitted in the same way
        weather_2: {demand.seed: 2, wind.seed: 2, load_factor: 0.655, investment_share: 0.1089}
        weather_3: {demand.seed: 3, wind.seed: 3, load_factor: 0.664, investment_share: 0.1013}
