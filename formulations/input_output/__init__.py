"""Input-output analysis: multipliers and impacts, households, SAM multipliers, and capital."""
