"""Footprints and structural decomposition, from solved outputs."""
