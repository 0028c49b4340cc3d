# The economy of Shoven and Whalley (1984), Journal of Economic Literature 22. They give parameters and no SAM: this one
# is reconstructed as their equilibrium without tax, with the wage at 1.
description: A tax on capital in manufacturing, returned to two households, in a closed economy with no government.
formulation: cge
data: {sam: sam.csv}
options:
  household_demand: ces
  elasticities:
    value_added: {manufacturing: 2, other: 0.5}
    consumption: {household rich: 1.5, household poor: 0.75}
  closure:
    numeraire: labour
    rebate_shares: {household rich: 0.4, household poor: 0.6}
scenarios:
  capital-tax:
    shocks: [{target: factor_use_tax_rate, where: {factor: capital, activity: manufacturing}, set: 0.5}]
