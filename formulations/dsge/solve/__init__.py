"""The steady state, decision rules and paths of a dynamic model."""
