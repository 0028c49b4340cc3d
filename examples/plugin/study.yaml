# Synthetic data.
formulation: budget
data:
  projects:
    - {project: bridge, cost: 6, benefit: 9}
    - {project: clinic, cost: 5, benefit: 7}
    - {project: school, cost: 5, benefit: 6}
options: {budget: 10}
scenarios:
  cheaper-bridge:
    shocks: [{target: projects.cost, where: {project: bridge}, set: 5}]
