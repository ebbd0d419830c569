# Every experiment of priority_service, with Belgium's load, wind and sun of 2015 for the generated
# series, scaled to 2050 as in the thesis. The fleet, imports and homes stay stand-ins.
#
# Save two files of https://github.com/energy-modelling-toolkit/Dispa-SET (commit b30cc1a4a16b,
# EUPL-1.2) in data/belgium, beside the folder configs:
#   Database/Load_RealTime/BE/15min/2015.csv      as load_2015_15min.csv
#   Database/AvailabilityFactors/BE/1h/2015.csv   as availability_2015_1h.csv
include: [priority_service.yaml]
load:
  file: ../data/belgium/load_2015_15min.csv
  download: Database/Load_RealTime/BE/15min/2015.csv in github.com/energy-modelling-toolkit/Dispa-SET
  scale: 1.367
renewables:
  wind:
    profile: &weather
      file: ../data/belgium/availability_2015_1h.csv
      download: Database/AvailabilityFactors/BE/1h/2015.csv in github.com/energy-modelling-toolkit/Dispa-SET
      column: WTON
  solar:
    profile: {<<: *weather, column: PHOT}
