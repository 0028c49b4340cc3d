# The figures are from Boxes 18.2 and 18.5 of the UN Handbook on Supply and Use Tables, as given in Albertuken/Quadrium.
description: Project Austria's 2005 supply and use tables to 2006 without knowing output by product.
formulation: balance
data: {prior: use.csv, supply: supply.csv, column_totals: use_totals.csv, supply_totals: supply_totals.csv}
options: {method: sut_ras}
