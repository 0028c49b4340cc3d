"""Solving scenarios on one factorisation."""
