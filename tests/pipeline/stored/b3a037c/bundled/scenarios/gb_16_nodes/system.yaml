# A 16-node system like Great Britain's. README.md gives each number's origin.
stand_ins:
  network.lines: invented lines
  producers: invented costs and capacities
  load: an invented winter day
  bids: invented bids

network:
  base_mva: 100
  nodes:
    - {name: 1, region: Scotland, x: 0, y: 0}
    - {name: 2, region: Scotland, x: 1, y: 0.35}
    - {name: 3, region: Scotland, x: 2, y: 0}
    - {name: 4, region: Scotland, x: 3, y: 0.35}
    - {name: 5, region: Scotland, x: 4, y: 0}
    - {name: 6, region: Scotland, x: 5, y: 0.35}
    - {name: 7, region: England, x: 6.6, y: 0.35}
    - {name: 8, region: England, x: 7.6, y: 0}
    - {name: 9, region: England, x: 8.1, y: -1.3}
    - {name: 10, region: England, x: 8.9, y: 0}
    - {name: 11, region: England, x: 9.4, y: -1.3}
    - {name: 12, region: England, x: 9.9, y: 0.35}
    - {name: 13, region: England, x: 10.9, y: 0}
    - {name: 14, region: England, x: 11.9, y: 0.35}
    - {name: 15, region: England, x: 12.9, y: 1.0}
    - {name: 16, region: England, x: 12, y: -1.3}
  lines:
    - {from: 1, to: 2, reactance: 0.002}
    - {from: 2, to: 3, reactance: 0.002}
    - {from: 3, to: 4, reactance: 0.002}
    - {from: 4, to: 5, reactance: 0.002}
    - {from: 5, to: 6, reactance: 0.002}
    - {from: 6, to: 7, reactance: 0.002, capacity: 12700}
    - {from: 7, to: 8, reactance: 0.002}
    - {from: 8, to: 9, reactance: 0.002}
    - {from: 8, to: 10, reactance: 0.002}
    - {from: 10, to: 11, reactance: 0.002}
    - {from: 10, to: 12, reactance: 0.002}
    - {from: 12, to: 13, reactance: 0.002}
    - {from: 13, to: 14, reactance: 0.002}
    - {from: 14, to: 15, reactance: 0.002}
    - {from: 14, to: 16, reactance: 0.002}
    - {from: 9, to: 11, reactance: 0.002}
    - {from: 13, to: 16, reactance: 0.002}

producers:
  P1:
    node: 3
    offers:
      - {cost: 8.1, capacity: 1930}
      - {cost: 10.7, capacity: 1810}
      - {cost: 13.9, capacity: 1770}
      - {cost: 17.6, capacity: 1730}
      - {cost: 22.3, capacity: 1690}
  P2:
    node: 5
    offers:
      - {cost: 24.2, capacity: 1510}
      - {cost: 28.6, capacity: 1460}
      - {cost: 33.9, capacity: 1390}
      - {cost: 40.3, capacity: 1340}
      - {cost: 48.1, capacity: 1310}
  P3:
    node: 6
    offers:
      - {cost: 38.3, capacity: 1290}
      - {cost: 44.7, capacity: 1230}
      - {cost: 52.9, capacity: 1190}
      - {cost: 62.8, capacity: 1160}
      - {cost: 75.4, capacity: 1120}
  P4:
    node: 9
    offers:
      - {cost: 15.2, capacity: 2970}
      - {cost: 19.1, capacity: 2890}
      - {cost: 23.6, capacity: 2810}
      - {cost: 29.4, capacity: 2740}
      - {cost: 36.2, capacity: 2630}
  P5:
    node: 11
    offers:
      - {cost: 30.5, capacity: 2770}
      - {cost: 35.1, capacity: 2680}
      - {cost: 41.4, capacity: 2590}
      - {cost: 49.3, capacity: 2530}
      - {cost: 58.6, capacity: 2440}
  P6:
    node: 15
    offers:
      - {cost: 46.2, capacity: 2360}
      - {cost: 55.3, capacity: 2270}
      - {cost: 67.1, capacity: 2210}
      - {cost: 81.7, capacity: 2140}
      - {cost: 99.8, capacity: 2030}
  P7:
    node: 16
    offers:
      - {cost: 64.9, capacity: 1720}
      - {cost: 79.2, capacity: 1660}
      - {cost: 97.5, capacity: 1590}
      - {cost: 124.3, capacity: 1540}
      - {cost: 160.6, capacity: 1480}

demands:
  D1: {node: 1, size: 0.018}
  D2: {node: 2, size: 0.020}
  D3: {node: 4, size: 0.036}
  D4: {node: 5, size: 0.056}
  D5: {node: 6, size: 0.008}
  D6: {node: 7, size: 0.190}
  D7: {node: 8, size: 0.141}
  D8: {node: 9, size: 0.056}
  D9: {node: 11, size: 0.059}
  D10: {node: 12, size: 0.063}
  D11: {node: 14, size: 0.104}
  D12: {node: 15, size: 0.026}
  D13: {node: 16, size: 0.223}

load: [
  36900, 35200, 34100, 33300, 33000, 34600, 40300, 46800, 49700, 50400, 50600, 50900,
  50500, 50000, 49800, 51300, 53900, 55000, 53600, 51100, 48200, 44900, 41200, 38400,
]
bids:
  - {price: 300, share: 0.803}
  - {price: 170, share: 0.061}
  - {price: 120, share: 0.052}
  - {price: 85, share: 0.047}
  - {price: 55, share: 0.037}
bid_scale: [
  0.9013, 0.8920, 0.8860, 0.8816, 0.8800, 0.8887, 0.9198, 0.9553, 0.9711, 0.9749, 0.9760, 0.9776,
  0.9755, 0.9727, 0.9716, 0.9798, 0.9940, 1.0000, 0.9924, 0.9787, 0.9629, 0.9449, 0.9247, 0.9095,
]
