# Synthetic data.
description: What public investment does with households outside, half inside and fully inside, in two groups.
formulation: input_output
data: {table: table.csv}
options:
  households:
    consumption: [urban households, rural households]
    income: [urban wages, rural wages]
    total_income: [620, 260]
    endogenous_share: 0.6
scenarios:
  public-investment:
    shocks: [{target: final_demand, where: {sector: construction, category: investment}, add: 50}]
  rural-transfer:
    shocks: [{target: household_income, where: {group: rural households}, add: 20}]
