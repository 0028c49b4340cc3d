"""Finding an equilibrium, checking it, and explaining why there is none."""
