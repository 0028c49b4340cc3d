"""What a technology implies, with and without households, and how shocks change it."""
