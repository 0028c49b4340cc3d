# Synthetic data.
description: A region's capital matrix and growth factor, for lags of one to three years.
formulation: regional_capital
data:
  capital: capital.csv
  national_output: national_output.csv
  regional_output: regional_output.csv
  flows: flows.csv
  investment: investment.csv
scenarios:
  by-shares: {options: {scaling: growth_shares}}
