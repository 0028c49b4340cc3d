# Germany in 1995, from Eurostat's Manual of Supply, Use and Input-Output Tables (2008), table 15.4. Final demand, and
# imports and taxes, are what the other figures leave over. Employment is in thousands.
description: Multipliers, key sectors and extraction for Germany, and shocks to demand, technology, costs and supply.
formulation: input_output
data: {table: table.csv}
options: {include: [leontief_inverse, ghosh_inverse, extraction]}
scenarios:
  building-boom:
    shocks: [{target: final_demand, where: {sector: construction}, add: 10000}]
  leaner-factories:
    shocks: [{target: coefficient, where: {buyer: manufacturing}, scale: 0.95}]
  dearer-imports:
    shocks: [{target: cost, where: {input: imports and taxes on products}, scale: 1.2}]
  failed-harvest:
    shocks: [{target: primary_supply, where: {sector: agriculture}, scale: 0.8}]
