# The system around the homes. See README.md for the sources.
seasons:
  winter: [12, 1, 2]
  spring: [3, 4, 5]
  summer: [6, 7, 8]
  autumn: [9, 10, 11]
system:
  fixed_load: {synthetic: belgium_demand, scale: 1.073}
  imports: 2000
  wind: {capacity: 9300, output: {synthetic: belgium_wind}}
  solar: {capacity: 2885, output: {synthetic: solar}}
  availability: 0.8
stand_ins:
  system.imports: a constant in place of the thesis's profile
  system.availability: an assumed derating of thermal capacity
  system.wind.capacity: an assumed capacity
  system.solar.capacity: an assumed capacity
