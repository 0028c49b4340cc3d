"""Input-output tables: what each line is, and the economy that the lines describe."""
