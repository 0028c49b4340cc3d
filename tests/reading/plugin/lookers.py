"""Plug-ins that take part in `inspect`: one that knows its file, and several that fail in different ways."""

import sys

from formulations.contract import Basis, Computed, Finding, Formulation, MatrixInput, Reading, Recognition, ResultTable

GAUGES = MatrixInput("gauges", "Millimetres by station and month.")


class Rainfall(Formulation):
    summary = "Total rainfall."
    inputs = (GAUGES,)
    results = (ResultTable("total", "Millimetres.", ("value",)),)

    def recognise(self, offers):
        mine = [offer for offer in offers if "rainfall" in offer.title.lower() and offer.matrix(GAUGES)]
        return Recognition("rain gauges", {"gauges": mine}) if mine else None

    def prepare(self, data, options, solvers):
        reading = Reading([Finding("gauges", "numbers", "millimetres", Basis.ASSUMED, "Rain is taken to be in mm.")])
        return Computed({"total": {"value": [data["gauges"].cell_values.sum()]}}, 0.0, reading=reading)


class Raising(Rainfall):
    def recognise(self, offers):
        print("Looking...")
        raise ZeroDivisionError("on purpose")


class Exiting(Rainfall):
    def recognise(self, offers):
        sys.exit(3)


class Muddled(Rainfall):
    def recognise(self, offers):
        return Recognition("anything", {"undeclared": offers})


class Boastful(Rainfall):
    """It outbids everyone, and then cannot read what it has claimed."""

    inputs = (GAUGES, MatrixInput("more", ""))

    def recognise(self, offers):
        return Recognition("everything", {"gauges": offers[:1], "more": offers[:1]}, Basis.IDENTITY)

    def prepare(self, data, options, solvers):
        raise KeyError("on purpose")
