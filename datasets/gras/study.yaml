# The figures are from Temurshoev, Miller and Bouwmeester (2013), Economic Systems Research 25. The labels are ours.
description: Update a table with negative cells to new totals, by three methods.
formulation: balance
data: {prior: prior.csv, row_totals: row_totals.csv, column_totals: column_totals.csv}
options: {method: gras}
scenarios:
  least-squares: {options: {method: least_squares}}
  least-absolute: {options: {method: least_absolute}}
