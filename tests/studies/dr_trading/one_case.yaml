# The shipped scenario without the sweeps, which take a second to validate.
study: dr_trading
include:
  - ../../../scenarios/dk2_supermarkets/resource.yaml
  - ../../../scenarios/dk2_supermarkets/market.yaml
