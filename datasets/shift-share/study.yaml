# Synthetic data.
description: Location quotients, and why employment grew in three regions, with the part that neighbours share.
formulation: regional_structure
data: {employment: before.csv, later_employment: after.csv, neighbours: neighbours.csv}
