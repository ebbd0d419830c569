# Demand response in three markets (Nolan et al. 2016), on EirGrid's demand and wind of 2015.
# The two files are EirGrid's Smart Grid Dashboard series, as collected in the folder
# Downloaded_Data/ROI of https://github.com/Daniel-Parke/EirGrid_Data. Save them in data/ireland,
# beside the folder of this file. The heating is still a stand-in.
study: dr_markets
include: [../scenarios/ireland_markets/experiments.yaml]

demand:
  file: ../data/ireland/ROI_demandactual_15_Eirgrid.csv
  download: &where Downloaded_Data/ROI in https://github.com/Daniel-Parke/EirGrid_Data
  timezone: Europe/Dublin
  fill: interpolate
wind:
  file: ../data/ireland/ROI_windactual_15_Eirgrid.csv
  download: *where
  timezone: Europe/Dublin
  fill: interpolate
  scale: 0.000435  # per MW of an assumed 2,300 MW installed

# Fitted by scripts/fit_dr_markets.py to Table 13's cost at 7,500 MW and Table 5's price without DR.
load_factor: 0.658
investment_share: 0.1068
