# Synthetic data. A label is its region, a point, and its sector.
description: Carbon footprints of two regions, and why emissions changed over ten years.
formulation: input_output
data: {table: table_2020.csv, previous_table: table_2010.csv}
scenarios:
  north-buys-more:
    shocks: [{target: final_demand, where: {category: north.consumers}, scale: 1.1}]
