"""What a table of accounts means: its totals, roles and lines, and the evidence for a reading."""
