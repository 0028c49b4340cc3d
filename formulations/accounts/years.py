"""Labels that are years."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from formulations.accounts.blocks import Block
from formulations.core.labels import label_key


def year_numbers(labels: Sequence[str]) -> list[int] | None:
    keys = [label_key(label) for label in labels]
    return [int(key) for key in keys] if all(key.isdecimal() and len(key) < 10 for key in keys) else None


def in_time_order(labels: Sequence[str], block: Block, *, evenly: bool = False) -> list[int]:
    """Whole numbers are sorted; other labels, such as `2019/20`, keep the file's order."""
    numbers = year_numbers(labels)
    if numbers is None:
        return list(range(len(labels)))
    order: list[int] = np.argsort(numbers).tolist()
    steps = np.diff(np.sort(numbers))
    if evenly and len(steps) and steps.max() > steps.min():
        before, after = (labels[order[int(steps.argmax()) + k]] for k in (0, 1))
        raise block.fault(f"the years jump from {before} to {after}. Fill in those between.")
    return order
