# Japan in 2005, in billions of yen, from the model DYNCGE of Hosoe, Gasawa and Hashimoto in the GAMS library. As in that
# model, investment is scaled up to its steady-state level, 1.2 times capital income. The increase is taken from
# government demand, and moved from direct tax to household saving, which leaves some cells negative.
description: The textbook recursive-dynamic model of Japan, with tariffs abolished at once, later, or in steps.
formulation: cge
data: {sam: sam.csv}
options:
  elasticities: {value_added: 1, armington: 2, transformation: 2, frisch: -1}
  investment_demand: fixed_value_shares
  closure: {government: direct_tax_shifted}
  dynamics: {first_year: 2005, years: 30, growth: 0.02, depreciation: 0.04, rental_rate: 0.05, discount_rate: 0.05}
scenarios:
  free-trade:
    shocks: [{target: tariff_rate, set: 0}]
  from-2015:
    shocks: [{target: tariff_rate, set: 0, start: 2015}]
  phased-in:
    shocks: [{target: tariff_rate, set: 0, path: {2005: 0, 2015: 1}}]
