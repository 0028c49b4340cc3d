"""What every formulation is built from: faults, labels, tables, shocks, options and the solvers' interface."""
