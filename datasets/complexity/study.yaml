# Synthetic data.
description: Rank six regions and eight products by complexity, and find what each region is close to making.
formulation: complexity
data: {exports: exports.csv, income: income.csv}
