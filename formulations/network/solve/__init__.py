"""Finding the best design, checking it, and explaining why there is none."""
