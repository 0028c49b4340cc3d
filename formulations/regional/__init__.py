"""Regional tables without a survey, regional capital, and indicators of regional structure and poverty."""
