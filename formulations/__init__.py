"""The economics: tables in, tables out. `formulations.contract` says what a formulation is."""

from formulations import aliases

aliases.install()
