# Synthetic data.
description: The Alkire-Foster poverty index of a small survey, by area, indicator and dimension.
formulation: poverty
data: {people: people.csv, indicators: indicators.csv}
options: {cutoff: 0.33, weight: weight, groups: area}
scenarios:
  severe: {options: {cutoff: 0.5}}
