"""The symbols, equations, calibration and closures of the CGE model."""
