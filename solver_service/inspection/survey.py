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
from solver_service.inspection.claims import PLUG_IN_ERRORS, Claim, failure_text, gather_claims
from solver_service.inspection.offers import FileOffer, open_offers
from solver_service.study import Study, TableSource
from solver_service.study.result import table_records
from solver_service.tables import Reader

# Claims of equal merit are told apart by checking each one's study, which takes as long as preparing it.
_MOST_TIES_CHECKED = 6
_MOST_OTHERS_NAMED = 5


@dataclass(frozen=True)
class Placed:
    """Which table a file or sheet is. `table` is empty if the study has no use for it."""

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
        engine.load_formulation(formulation)
    reader = Reader()
    offers, unopened = open_offers(reader, sources)
    if not offers:
        raise InputError(unopened)
    claims, failures = gather_claims([formulation] if formulation else engine.formulation_names(), offers)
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
    raise InputError([*unopened, *_why_unknown(offers, formulation, failures)])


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


def _why_unknown(offers: Sequence[FileOffer], formulation: str | None, failures: Mapping[str, str]) -> list[Fault]:
    """Why each offer is not even a plain table of numbers; or that none is known to the formulation."""
    faults = [Fault("", f"The formulation '{name}' failed: {error}") for name, error in failures.items()]
    for offer in offers if formulation is None else ():
        try:
            offer.reader.read(offer.content, offer.settings, MatrixInput("table", ""))
        except InputError as error:
            faults.append(error.faults[0])
    who = f"`{formulation}` recognises no" if formulation else "No formulation recognises a"
    remedy = "Name each file or sheet after its table, as `solver-service describe NAME` lists them."
    return [*faults, Fault("", f"{who} table in {listing(offer.source for offer in offers)}. {remedy}")]


def _inspection(claim: Claim, offers: Sequence[FileOffer], reader: Reader) -> Inspection:
    recognition = claim.recognition
    study, between_files = _draft(claim)
    checked = _check(study, reader)
    chosen = _chosen(claim, checked.sheets)
    for name, offer in chosen.items():
        if offer.settings.sheet and name in study["data"]:
            study["data"][name] = _entry(offer, recognition.settings.get(name, {}))
    questions = [_narrowed(fault, claim, between_files) for fault in checked.faults]
    questions += [question for question in between_files.values() if question not in questions]

    # What the formulation saw in one sheet or range says nothing of another that the user may choose.
    is_placed = all(chosen.get(name) is recognition.about.get(name, one[0]) for name, one in claim.tables.items())
    is_placed &= not any(isinstance(one, Question) and one.setting.endswith(".range") for one in questions)
    seen = recognition.reading if is_placed else Reading()
    known = {(finding.table, finding.item) for finding in checked.reading.findings}
    findings = [*checked.reading.findings, *(one for one in seen.findings if (one.table, one.item) not in known)]
    statements = {name: table for name, table in seen.statements.items() if name not in claim.tables}
    reading = Reading(findings, statements=statements)
    warnings = list(dict.fromkeys([*reading.warnings, *checked.warnings]))
    places = _places(claim, offers, chosen)
    inspection = Inspection(str(recognition.summary), study, places, questions, warnings, reading, checked.understood)
    # A plug-in's options and tables must survive printing, and it is better to learn so here.
    json.dumps([inspection.to_dict(), [table_records(table) for table in statements.values()]], allow_nan=False)
    return inspection


def _draft(claim: Claim) -> tuple[dict[str, Any], dict[str, Question]]:
    """The claim as a study, with a question for each table that several files could be.

    Where several sheets could be a table, none is named, so that the reader chooses or asks, here as in `run`.
    """
    recognition = claim.recognition
    data = {}
    between_files = {}
    for declared in claim.formulation.inputs:
        matches = claim.tables.get(declared.name, [])
        if len({offer.settings.file for offer in matches}) > 1:
            rivals = tuple(offer.source for offer in matches)
            message = f"Several files could be the table `{declared.name}`: {listing(rivals, 30)}. Add one to `data`."
            between_files[declared.name] = Question("data", message, rivals=rivals, setting=f"data.{declared.name}")
        elif matches:
            # A sheet whose rows and columns nearly pair is a rival that only the reader knows of.
            is_square = isinstance(declared, MatrixInput) and declared.square
            is_open = len(matches) > 1 or (is_square and matches[0].is_one_of_many)
            data[declared.name] = _entry(
                matches[0], recognition.settings.get(declared.name, {}), with_sheet=not is_open
            )
    study: dict[str, Any] = {"formulation": claim.name, "data": data}
    for key, value in (("options", recognition.options), ("scenarios", recognition.scenarios)):
        if value:
            study[key] = json.loads(json.dumps(value, default=dict))
    return study, between_files


def _entry(offer: FileOffer, settings: Mapping[str, Any], *, with_sheet: bool = True) -> Any:
    """The offer as a study's `data` gives it: the file's name alone, if that is enough."""
    entry = offer.settings.model_dump(exclude_defaults=True, exclude=set() if with_sheet else {"sheet"}) | dict(
        settings
    )
    return entry if len(entry) > 1 else entry["file"]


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
    """By table, the one offer that it is, where that is settled."""
    chosen = {}
    for declared in claim.formulation.inputs:
        matches = claim.tables.get(declared.name, [])
        is_square = isinstance(declared, MatrixInput) and declared.square
        if declared.name in sheets:
            matches = [offer for offer in matches if offer.settings.sheet in (None, sheets[declared.name])] or matches
        elif is_square and any(offer.is_one_of_many for offer in matches):
            continue
        if len(matches) == 1:
            chosen[declared.name] = matches[0]
    return chosen


def _narrowed(fault: Fault, claim: Claim, between_files: Mapping[str, Question]) -> Fault:
    """The reader's question in the light of the claim, which has ruled out sheets that the reader cannot."""
    if not isinstance(fault, Question):
        return fault
    _, name, key = [*fault.setting.split("."), "", ""][:3]
    if name in between_files and not key:
        return between_files[name]
    sheets = tuple(f"'{offer.settings.sheet}'" for offer in claim.tables.get(name, []))
    if key != "sheet" or len(sheets) < 2:
        return fault
    file = claim.tables[name][0].settings.name
    message = f"{file}: several sheets could be the table `{name}`. Set `sheet` to one of {listing(sheets, 30)}."
    return replace(fault, message=message, rivals=sheets)


def _places(claim: Claim, offers: Sequence[FileOffer], chosen: Mapping[str, FileOffer]) -> list[Placed]:
    places = []
    for offer in offers:
        certain = [name for name, one in chosen.items() if one is offer]
        possible = [name for name, matches in claim.tables.items() if offer in matches and name not in chosen]
        table = " or ".join(certain or possible)
        places.append(Placed(offer.settings.file, offer.settings.sheet, table, bool(certain) or not possible))
    return places
