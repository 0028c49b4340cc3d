"""The planner's tables, checked and turned into arrays."""
