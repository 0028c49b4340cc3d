"""A claim as a study. What the claim leaves open is written so that the study is refused until it is settled."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from formulations.contract import MatrixInput, RecordsInput
from formulations.core.recognition import has_headers_of
from solver_service.inspection.claims import Claim
from solver_service.inspection.offers import FileOffer
from solver_service.study.choices import ONE_OF, UNPLACED


def draft_study(claim: Claim, offers: Sequence[FileOffer]) -> dict[str, Any]:
    """The study, as a study file would give it."""
    recognition = claim.recognition
    data: dict[str, Any] = {}
    for declared in claim.formulation.inputs:
        matches = claim.tables.get(declared.name, [])
        settings = recognition.settings.get(declared.name, {})
        if is_left_to_the_reader(declared, matches):
            data[declared.name] = entry(matches[0], settings, with_sheet=False)
        elif len(matches) > 1:
            data[declared.name] = {ONE_OF: [entry(offer, settings) for offer in matches]}
        elif matches:
            data[declared.name] = entry(matches[0], settings)
    unplaced = unplaced_offers(claim, offers)
    if unplaced:
        data[UNPLACED] = [entry(offer, {}) for offer in unplaced]
    study: dict[str, Any] = {"formulation": claim.name, "data": data}
    for key, value in (("options", recognition.options), ("scenarios", recognition.scenarios)):
        if value:
            study[key] = json.loads(json.dumps(value, default=dict))
    return study


def is_left_to_the_reader(declared: MatrixInput | RecordsInput, matches: Sequence[FileOffer]) -> bool:
    """The study names no sheet, so that the reader chooses or asks, here as in `run`.

    It can do that where the table has its own arithmetic. It also knows of rivals that no formulation is shown, such
    as a sheet whose rows and columns nearly pair.
    """
    if not isinstance(declared, MatrixInput) or len({offer.settings.file for offer in matches}) != 1:
        return False
    return matches[0].is_one_of_many and (declared.square or bool(declared.evidence and len(matches) > 1))


def unplaced_offers(claim: Claim, offers: Sequence[FileOffer]) -> list[FileOffer]:
    """The offers that the claim has no use for, though leaving them out could change the answer.

    They are the files of numbers that the user gave, and any file or sheet with headers of the formulation's tables.
    """
    claimed = {offer for matches in claim.tables.values() for offer in matches}
    if not claimed and len({offer.settings.file for offer in offers}) == 1 and not claim.is_stated:
        return []
    records = [declared for declared in claim.formulation.inputs if isinstance(declared, RecordsInput)]
    unplaced = []
    for offer in (offer for offer in offers if offer not in claimed):
        is_given = not offer.is_one_of_many or (claim.is_stated and not claimed)
        if (is_given and offer.cells.numeric.any()) or any(has_headers_of(offer, declared) for declared in records):
            unplaced.append(offer)
    return unplaced


def entry(offer: FileOffer, settings: Mapping[str, Any], *, with_sheet: bool = True) -> Any:
    """The offer as a study's `data` gives it: the file's name alone, if that is enough."""
    given = offer.settings.model_dump(exclude_defaults=True, exclude=set() if with_sheet else {"sheet"})
    given |= dict(settings)
    return given if len(given) > 1 else given["file"]
