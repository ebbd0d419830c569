# Your own market: how much do shifting and storage curb a dominant firm?
study: market
include: [../scenarios/three_regions/system.yaml]

hours: 48
periods:  # two days of each season stand for a year; start is an hour of the profiles
  winter: {start: 288, weight: 45.625}
  spring: {start: 2472, weight: 45.625}
  summer: {start: 4656, weight: 45.625}
  autumn: {start: 6840, weight: 45.625}

# More that a market can have:
# scenarios:
#   windy: {probability: 0.5, scale: {wind: 1.2}}
#   calm: {probability: 0.5, scale: {wind: 0.8}}
# reserve: {requirement: 400}
# capacity_market: {requirement: 7000}
# price_cap: 150
# rolling: {horizon: 36, step: 24}
# price_range: true

cases:  # each is also solved with every firm as a price taker
  base: {}
  shifting: &shifting {consumers.homes.shift_share: 0.15}
  storage: &storage {storage.battery.capacity: 400}
  shifting_and_storage: {<<: [*shifting, *storage]}
  incumbent_owns_storage: {<<: *storage, storage.battery.firm: incumbent}
  gas_divested: {generators.gas.firm: rival}
  flexibility:
    sweep:
      storage.battery.capacity: [0, 200, 400, 800]
      consumers.homes.shift_share: [0, 0.05, 0.15]
