# The figures are from the UN Handbook on Supply and Use Tables (2018), chapter 12. The labels are ours.
description: A symmetric table and its multipliers from a supply-use pair, by each of the four models.
formulation: input_output
data: {supply: supply.csv, use: use.csv}
scenarios:
  A: {options: {model: A}}
  B: {options: {model: B}}
  C: {options: {model: C}}
