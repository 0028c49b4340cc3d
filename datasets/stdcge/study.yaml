# The SAM and the model are those of Hosoe, Gasawa and Hashimoto (2010), Textbook of Computable General Equilibrium
# Modelling, chapter 6.
description: The textbook two-good open economy, with tariffs abolished.
formulation: cge
data: {sam: sam.csv}
options:
  elasticities: {value_added: 1, armington: 2, transformation: 2, frisch: -1}
  government_demand: fixed_value_shares
  investment_demand: fixed_value_shares
  closure: {government: fixed_saving_rate, numeraire: LAB}
scenarios:
  free-trade:
    shocks: [{target: tariff_rate, set: 0}]
