# Synthetic data. The national flows include imports, as CHARM needs; the quotient methods are shown for comparison.
description: A farming region's input-output table from the national one, by five methods.
formulation: regional_table
data:
  table: table.csv
  regional_output: regional_output.csv
  regional_final_use: regional_final_use.csv
  regional_value_added: regional_value_added.csv
options: {method: modified_charm}
scenarios:
  charm: {options: {method: charm}}
  slq: {options: {method: slq}}
  cilq: {options: {method: cilq}}
  flq: {options: {method: flq, delta: 0.3}}
  own-technology: {options: {technology: value_added}}
