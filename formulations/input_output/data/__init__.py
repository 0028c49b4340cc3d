"""What the models take from a table besides its flows: measures and capital."""
