# The figures are from Robinson, Cattaneo and El-Said (2001), as given in the GAMS library model CESAM2.
description: Estimate Mozambique's SAM by cross-entropy, with errors in its cells, totals and GDP.
formulation: balance
data: {prior: sam.csv, constraints: constraints.csv}
options:
  method: cross_entropy
  sam: true
  errors: {coefficient_columns: [ACT, FAC, ENT, HOU]}
