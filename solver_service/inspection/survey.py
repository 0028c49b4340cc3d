"""Making the best claim into a study, and checking that study as `run` would."""

from __future__ import annotations

import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from formulations.contract import Basis, Columns, Fault, InputError, MatrixInput, Question, Reading
from formulations.core.faults import listing
from solver_service import engine
from solver_service.inspection.claims import PLUG_IN_ERRORS, Claim, failure_text, gather_claims, stated_claim
from solver_service.inspection.drafting import draft_study, entry, is_left_to_the_reader, unplaced_offers
from solver_service.inspection.offers import FileOffer, open_offers
from solver_service.study import Study, TableSource
from solver_service.study.choices import UNPLACED
from solver_service.study.result import table_records
from solver_service.tables import Reader

# Claims of equal merit are told apart by checking each one's study, which takes as long as preparing it.
_MOST_TIES_CHECKED = 6
_MOST_OTHERS_NAMED = 5


@dataclass(frozen=True)
class Placed:
    """Which table a file or sheet is. `table` is empty if the study has no use for it, and `?` if that is unclear."""

    file: str
    sheet: str | None
    table: str
    is_certain: bool = True


@dataclass(frozen=True)
class Inspection:
    """What some files were found to hold.

    Attributes:
        summary: The files in a few words.
        study: A study of them, as a study file would give it. It runs, or is refused with `questions`.
        places: Each file and sheet, with the table that it is.
        questions: What must be answered or mended before the study runs.
        warnings: What the user should know, with a sentence for every assumption.
        reading: What each row, column and account is, and the tables that state it.
        understood: The formulation's own account of the data, as `check` prints it.
        others: By name, what other formulations saw in the same files.
        failures: By name, the errors of formulations that could not answer.
    """

    summary: str
    study: dict[str, Any]
    places: Sequence[Placed]
    questions: Sequence[Fault] = ()
    warnings: Sequence[str] = ()
    reading: Reading = field(default_factory=Reading)
    understood: Mapping[str, Columns] = field(default_factory=dict)
    others: Mapping[str, str] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """As `inspect --json` prints it."""
        return {
            "questions": [_question_record(fault) for fault in self.questions],
            "warnings": list(self.warnings),
            "formulation": self.study["formulation"],
            "summary": self.summary,
            "tables": [vars(place) for place in self.places],
            "reading": [{key: str(value) for key, value in vars(one).items()} for one in self.reading.findings],
            "understood": {name: table_records(columns) for name, columns in self.understood.items()},
            "others": dict(self.others),
            "failures": dict(self.failures),
            "study": self.study,
        }


def _question_record(fault: Fault) -> dict[str, Any]:
    question = fault if isinstance(fault, Question) else Question(fault.field, fault.message)
    return {"message": question.message, "setting": question.setting or question.field, "rivals": list(question.rivals)}


def inspect_files(sources: Sequence[TableSource], formulation: str | None = None) -> Inspection:
    """Find what the files hold. Raises `InputError` if none of them holds a table that any formulation knows.

    Args:
        sources: The files, with any settings that the user has stated.
        formulation: The only formulation to ask. Default: all that are installed.
    """
    if formulation and formulation not in engine.formulation_names():
        # This raises the usual error for an unknown name, which would otherwise be reported as a faulty plug-in.
        engine.load_formulation(formulation)
    reader = Reader()
    offers, unopened = open_offers(reader, sources)
    if not offers:
        raise InputError(unopened)
    claims, failures = gather_claims([formulation] if formulation else engine.formulation_names(), offers)
    if formulation and not claims and not failures:
        claims = [stated_claim(formulation, offers)]
    for _, equals in itertools.groupby(claims, key=lambda claim: claim.merit):
        inspections = []
        for claim in list(equals)[:_MOST_TIES_CHECKED]:
            try:
                inspections.append(_inspection(claim, offers, reader))
            except PLUG_IN_ERRORS as error:
                failures[claim.name] = failure_text(error)
        if inspections:
            best = min(inspections, key=lambda inspection: len(inspection.questions))
            skipped = [f"{fault.message} It was skipped." for fault in unopened]
            return replace(
                best, warnings=[*best.warnings, *skipped], others=_others(claims, best, failures), failures=failures
            )
    raise InputError([*unopened, *_why_unknown(offers, failures)])


def _others(claims: Sequence[Claim], best: Inspection, failures: Mapping[str, str]) -> dict[str, str]:
    """The other claims that explain as many tables, but for those that any table of numbers would get."""
    (chosen,) = (claim for claim in claims if claim.name == best.study["formulation"])
    rivals = (
        claim
        for claim in claims
        if claim is not chosen
        and claim.name not in failures
        and claim.recognition.basis is not Basis.ASSUMED
        and len(claim.tables) >= max(len(chosen.tables), 1)
    )
    return {claim.name: str(claim.recognition.summary) for claim in itertools.islice(rivals, _MOST_OTHERS_NAMED)}


def _why_unknown(offers: Sequence[FileOffer], failures: Mapping[str, str]) -> list[Fault]:
    """What each offer lacks even as a plain table of numbers, and how to go on."""
    faults = [Fault("", f"The formulation '{name}' failed: {error}") for name, error in failures.items()]
    for offer in offers if len(offers) <= _MOST_OTHERS_NAMED else ():
        try:
            offer.reader.read(offer.content, offer.settings, MatrixInput("table", ""))
        except InputError as error:
            faults.append(error.faults[0])
    remedy = "Give --formulation with one of those that `solver-service formulations` lists."
    return [
        *faults,
        Fault("", f"No formulation recognises a table in {listing(one.source for one in offers)}. {remedy}"),
    ]


def _inspection(claim: Claim, offers: Sequence[FileOffer], reader: Reader) -> Inspection:
    recognition = claim.recognition
    study = draft_study(claim, offers)
    checked = _check(study, reader)
    chosen = _chosen(claim, checked.sheets)
    for name, offer in chosen.items():
        study["data"][name] = entry(offer, recognition.settings.get(name, {}))

    # What the formulation saw in one sheet or range says nothing of another that the user may choose.
    is_placed = all(chosen.get(name) is recognition.about.get(name, one[0]) for name, one in claim.tables.items())
    is_placed &= not any(isinstance(one, Question) and one.setting.endswith(".range") for one in checked.faults)
    seen = recognition.reading if is_placed else Reading()
    if not is_placed:
        study.pop("options", None)
    known = {(finding.table, finding.item) for finding in checked.reading.findings}
    findings = [*checked.reading.findings, *(one for one in seen.findings if (one.table, one.item) not in known)]
    statements = {name: table for name, table in seen.statements.items() if name not in claim.tables}
    reading = Reading(findings, statements=statements)
    if checked.faults and statements and not _is_refused_alike(study, reading, checked.faults, reader):
        reading = reading.unstated()

    places = _places(claim, offers, chosen)
    unused = listing(offer.source for offer, place in zip(offers, places, strict=True) if not place.table)
    warnings = [*reading.warnings, *checked.warnings, *([f"Not used: {unused}."] if unused else [])]
    questions = list(dict.fromkeys([*checked.faults, *seen.questions]))
    summary = str(recognition.summary)
    inspection = Inspection(
        summary, study, places, questions, list(dict.fromkeys(warnings)), reading, checked.understood
    )
    # A plug-in's options and tables must survive printing, and it is better to learn so here.
    json.dumps([inspection.to_dict(), [table_records(table) for table in statements.values()]], allow_nan=False)
    return inspection


def _is_refused_alike(study: Mapping[str, Any], reading: Reading, faults: Sequence[Fault], reader: Reader) -> bool:
    """Stating what was found leaves the same questions. If not, the findings are part of what is in doubt."""
    stated = {name: table_records(table) for name, table in reading.statements.items()}
    return list(_check({**study, "data": study["data"] | stated}, reader).faults) == list(faults)


@dataclass
class _Checked:
    faults: Sequence[Fault] = ()
    warnings: Sequence[str] = ()
    reading: Reading = field(default_factory=Reading)
    understood: Mapping[str, Columns] = field(default_factory=dict)
    sheets: Mapping[str, str | None] = field(default_factory=dict)


def _check(fields: Mapping[str, Any], reader: Reader) -> _Checked:
    """As much as can be learnt about the study before its first refusal."""
    checked = _Checked()
    try:
        study = Study.load(fields)
        data = engine.DataSet(study, study.contents(), reader)
        checked.sheets = {name: found.sheet for name, found in data.found.items()}
        checked.warnings = data.notes
        checked.reading = data.reading
        run = engine.Run(study, lambda: data)
        validation = run.check()
    except InputError as error:
        checked.faults = error.shown()
        return checked
    understood = {name: table for name, table in validation.tables.items() if name != "reading"}
    return replace(checked, warnings=validation.warnings, reading=run.reading(), understood=understood)


def _chosen(claim: Claim, sheets: Mapping[str, str | None]) -> dict[str, FileOffer]:
    """By table, the one offer that it is, where that is settled. `sheets` are those that the reader took."""
    chosen = {}
    for declared in claim.formulation.inputs:
        matches = claim.tables.get(declared.name, [])
        if is_left_to_the_reader(declared, matches):
            matches = [offer for offer in matches if offer.settings.sheet == sheets.get(declared.name)]
        if len(matches) == 1:
            chosen[declared.name] = matches[0]
    return chosen


def _places(claim: Claim, offers: Sequence[FileOffer], chosen: Mapping[str, FileOffer]) -> list[Placed]:
    unplaced = unplaced_offers(claim, offers)
    places = []
    for offer in offers:
        certain = [name for name, one in chosen.items() if one is offer]
        possible = [name for name, matches in claim.tables.items() if offer in matches and name not in chosen]
        if offer in unplaced:
            possible = [UNPLACED]
        table = " or ".join(certain or possible)
        places.append(Placed(offer.settings.file, offer.settings.sheet, table, bool(certain) or not possible))
    return places
