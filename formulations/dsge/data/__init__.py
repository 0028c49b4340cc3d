"""The time series that a model's moments are compared with."""
