# Synthetic data. The result `propensities` is an input of `input_output`, for its semi-endogenous closure.
description: Estimate by Kalman filter how much consumption follows current income. Needs the extra `kalman`.
formulation: consumption
data: {spending: spending.csv, income: income.csv, bridge: bridge.csv}
options: {year: 2020}
