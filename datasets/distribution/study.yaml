# All figures and places are synthetic.
description: Choose depots and their sizes for a seasonal food business, then stress-test the design (synthetic data).
formulation: network
data:
  sites: sites.csv
  sizes: sizes.csv
  supply: supply.csv
  production: production.csv
  bill_of_materials: bill_of_materials.csv
  inventory: inventory.csv
  modes: modes.csv
  lanes: lanes.csv
  demand: demand.csv
options:
  circuity: 1.25
scenarios:
  boom-same-design:
    options: {design: base}
    shocks: [{target: demand.quantity, scale: 1.2}]
  carbon-price:
    options: {carbon: {price: 1.5}}
  cost-against-carbon:
    options: {objectives: [cost, co2], method: pareto, points: 4}
