# Synthetic data.
description: Which factors' services three regions export, measured and as Heckscher-Ohlin-Vanek predicts.
formulation: factor_content
data: {table: table.csv, regional_output: regional_output.csv, domestic_demand: domestic_demand.csv}
