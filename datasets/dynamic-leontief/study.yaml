# Synthetic data.
description: Build a capital matrix, and find the growth factor and the output that growing demand needs.
formulation: dynamic_leontief
data: {table: table.csv, fixed_capital: fixed_capital.csv, inventories: inventories.csv}
options: {capital_formation: investment, years: 8, growth: 0.03, terminal: growth}
scenarios:
  late-boom:
    shocks: [{target: final_demand, where: {year: [5, 6, 7, 8], sector: services}, scale: 1.1}]
