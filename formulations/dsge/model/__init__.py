"""A dynamic model, from its equations as text to compiled systems."""
