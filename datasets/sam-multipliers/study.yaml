# Synthetic data.
description: SAM multipliers, split into effects within a block, across blocks and round the circle.
formulation: sam_multipliers
data: {sam: sam.csv}
options:
  blocks: {production: production, factors: [labour, capital], households: [rich, poor]}
scenarios:
  cash-transfer:
    shocks: [{target: injection, where: {account: poor}, add: 10}]
