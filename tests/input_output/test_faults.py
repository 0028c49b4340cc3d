"""Bad tables, including those that users of other tools report."""

import re

import numpy as np
import pytest

from tests.input_output.tables import TWO, column, frame, last, series, study, two_sectors
from tests.support import refusal

THREE = [*TWO, "ships"]
USES = frame([[350], [1700]], TWO, ["households"])


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (two_sectors(output=series([1000, 2000], ["farms", "mils"])), {}, "no sector 'mils'.*Did you mean 'mills'"),
        (two_sectors(output=series([1000], ["farms"])), {}, "lacks 'mills'"),
        (two_sectors(output=series([1000, np.nan])), {}, "row 'mills'.*not a finite number"),
        (two_sectors(output=series([1000, -2])), {}, "output is negative for 'mills'"),
        (two_sectors(output=series([150, 2000])), {}, "'farms' uses 1 of a unit.*singular"),
        (two_sectors(output=series([350, 600])), {}, "spectral radius of A is 1.*'farms'"),
        (two_sectors(output=series([300, 400])), {}, "spectral radius"),
        ({"flows": two_sectors()["flows"]}, {}, "output is unknown"),
        ({"output": series([1, 2])}, {}, "Give one of"),
        (
            {
                "flows": two_sectors()["flows"],
                "final_demand": USES,
                "value_added": frame([[600, 1400]], ["wages"], TWO),
            },
            {},
            "'farms' by -50.*give `output`",
        ),
        (two_sectors(final_demand=USES), {"households": {"consumption": "households", "income": "x"}}, "total_income"),
        (
            two_sectors(final_demand=USES, value_added=frame([[650, 1400]], ["wages"], TWO)),
            {"households": {"consumption": "households", "income": "wages", "total_income": 20}},
            "never die out",
        ),
        (
            {"table": frame(np.ones((3, 3)) + np.eye(3), THREE, ["farms", "mils", "ships"])},
            {},
            "'mills' stands among.*'mils'",
        ),
        (
            {
                "supply": frame(np.eye(3)[:, :2] + 1, THREE, ["a", "b"]),
                "use": frame(np.ones((3, 2)), THREE, ["a", "b"]),
            },
            {"model": "A"},
            "3 products are made by 2",
        ),
    ],
)
def test_the_message_names_the_fault(data, options, expected):
    assert re.search(expected, refusal(study(data, **options)))


def test_a_broken_identity_is_a_warning_with_its_size_when_output_is_given():
    (warning,) = last(two_sectors(final_demand=USES * [0.9])).warnings
    assert "'mills' by -170" in warning and "6.83% of all output" in warning


@pytest.mark.parametrize("columns", [["farm", "mills", "ships"], ["farms", "mills", "ship"]])
def test_a_slip_in_the_first_or_last_label_does_not_drop_the_sector(columns):
    table = frame([[1, 2, 3, 14], [4, 1, 2, 23], [2, 6, 1, 31], [13, 21, 34, 0]], [*THREE, "wages"], [*columns, "use"])
    assert "one sector under two labels" in refusal(study({"table": table}))


def test_a_sector_without_output():
    data = {"flows": frame([[150, 500, 0], [200, 100, 0], [0, 0, 0]], THREE), "output": series([1000, 2000, 0], THREE)}
    found = last(data, include=["ghosh_inverse", "extraction"])
    assert column(found, "multipliers", "output_type_1") == pytest.approx([1.15 / 0.7575, 1.1 / 0.7575, 1])
    assert "'ships'" in found.warnings[0]
    assert np.isfinite(found.tables["ghosh_inverse"]["value"]).all()


def test_negative_flows_are_allowed_and_named():
    found = last(two_sectors(flows=frame([[150, -50], [200, 100]], TWO)))
    assert "'mills' are negative" in found.warnings[0]


def test_swapped_supply_and_use_break_the_identities():
    supply, use = frame([[90, 10], [5, 195]], TWO, ["a", "b"]), frame([[10, 30], [20, 40]], TWO, ["a", "b"])
    assert re.search("unproductive|use at least as much as they make", refusal(study({"supply": use, "use": supply})))


def test_complexity_refuses_places_that_share_nothing():
    apart = frame([[1, 1, 0], [1, 0, 0], [0, 0, 1]], list("abc"), list("xyz"))
    assert "'c' share no product" in refusal(study({"exports": apart}, "complexity", binary=True))
