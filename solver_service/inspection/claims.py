"""Asking every formulation whether it recognises the offers, and ranking the answers."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from formulations.contract import Basis, Finding, Formulation, Question, Recognition
from solver_service import engine
from solver_service.inspection.offers import FileOffer

_log = logging.getLogger(__name__)

PLUG_IN_ERRORS = (Exception, SystemExit)
"""All that a faulty plug-in may raise, short of the user's own interrupt."""


@dataclass(frozen=True)
class Claim:
    """One formulation's recognition, with the offers as the service knows them."""

    name: str
    formulation: Formulation[Any]
    recognition: Recognition
    tables: dict[str, list[FileOffer]]
    is_stated: bool = False
    """The user has named the formulation, which itself recognised nothing."""

    @property
    def merit(self) -> tuple[int, ...]:
        """Higher is better: more than a guess, then more files explained, a firmer basis, and nothing missing."""
        basis = self.recognition.basis
        is_complete = all(table.name in self.tables for table in self.formulation.inputs if table.required)
        knows_by_content = type(self.formulation).recognise is not Formulation.recognise
        return (basis is not Basis.ASSUMED, len(self.tables), -list(Basis).index(basis), is_complete, knows_by_content)


def gather_claims(names: Sequence[str], offers: Sequence[FileOffer]) -> tuple[list[Claim], dict[str, str]]:
    """The claims, the best first; and by formulation, the error of any that failed to answer."""
    claims = []
    failures = {}
    for name in names:
        try:
            formulation = engine.load_formulation(name)
            recognition = formulation.recognise(tuple(offers))
            if recognition is not None:
                claims.append(_checked(name, formulation, recognition, offers))
        except PLUG_IN_ERRORS as error:
            _log.debug("%s failed to look at the files", name, exc_info=True)
            failures[name] = failure_text(error)
    return sorted(claims, key=lambda claim: claim.merit, reverse=True), failures


def stated_claim(name: str, offers: Sequence[FileOffer]) -> Claim:
    """For a formulation that the user names. One file is the one table that it needs; else each is asked about."""
    formulation = engine.load_formulation(name)
    required = [declared.name for declared in formulation.inputs if declared.required]
    is_one_file = len({offer.settings.file for offer in offers}) == 1
    tables = {required[0]: list(offers)} if len(required) == 1 and is_one_file else {}
    return Claim(name, formulation, Recognition("the tables that you say", tables, Basis.STATED), tables, True)


def failure_text(error: BaseException) -> str:
    """A plug-in's error, in one short line."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]


def _checked(name: str, formulation: Formulation[Any], answer: Recognition, offers: Sequence[FileOffer]) -> Claim:
    """The claim, or a `TypeError` if the answer is not one that the contract allows."""
    if not isinstance(answer, Recognition) or not isinstance(answer.basis, Basis):
        raise TypeError("`recognise` must return a Recognition with a Basis, or None")
    reading = answer.reading
    is_typed = all(isinstance(one, Finding) for one in reading.findings)
    if not is_typed or not all(isinstance(one, Question) for one in reading.questions):
        raise TypeError("its reading must hold Findings and Questions")
    declared = {table.name for table in formulation.inputs}
    for table in (*answer.tables, *answer.settings, *reading.statements):
        if table not in declared:
            raise TypeError(f"it names the table '{table}', which it does not declare")
    tables = {table: [offer for offer in offers if offer in matches] for table, matches in answer.tables.items()}
    if not all(tables.values()):
        raise TypeError("each table that it claims must list some of the offers")
    return Claim(name, formulation, answer, tables)
