import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver_service import InputError, Study
from solver_service.study.document import parse
from solver_service.study.scenarios import plan
from solver_service.v1.studies import study_from, study_message


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.yaml").write_text(text, encoding=encoding)
    return Study.load(tmp_path / "study.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_labels_stay_text_and_numbers_are_numbers(tmp_path, encoding):
    text = """
formulation: cge
data: {sam: {file: é.xlsx, sheet: 2015}}
solver: {gap: 1e-6}
options: {elasticities: {armington: {01: 2, no: 3, 1.10: 4}}}
scenarios:
  2030: {shocks: [{target: t, where: {commodity: [01, no, 1.10, 1e3, true]}, scale: 1e-1}]}
"""
    study = load(tmp_path, text, encoding)
    assert (study.data["sam"].file, study.data["sam"].sheet, study.solver.gap) == ("é.xlsx", "2015", 1e-6)
    assert study.options["elasticities"]["armington"] == {"01": 2, "no": 3, "1.10": 4}
    shock = study.scenarios["2030"].shocks[0]
    assert (shock.where["commodity"], shock.scale) == (["01", "no", "1.10", "1e3", "true"], 0.1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "formulation: cge\nscenario: {}",
            "study.yaml, line 2: scenario: There is no such key. Did you mean 'scenarios'?",
        ),
        ("formulation: cge\nscenarios:\n  a: {}\n  a: {}", "line 4: the key 'a' appears twice"),
        ("formulation: cge\nscenarios:\n\ta: {}", "line 3"),
        ("formulation: cge\nscenarios: {a: {shocks: [{target: t, set: 1, add: 1}]}}", "exactly one of"),
        ("formulation: cge\nscenarios: {a: {shocks: [{target: t, set: .nan}]}}", "finite number"),
        (
            "formulation: cge\nscenarios: {a: {sweep: {target: t, set: {from: 0, to: 1, step: 3}}}}",
            "Did you mean 'steps'?",
        ),
        ("formulation: !!python/object/apply:print [x]", "tags such as"),
        ("", "is not a study"),
        ("a: " + "[" * 100 + "]" * 100, "nested more than"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(35)), "expands to over"),
    ],
)
def test_mistakes_name_their_place(tmp_path, text, expected):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert expected in str(caught.value)


def test_sweeps_and_grids_are_spelled_out_after_the_base():
    grid = [{"target": "a", "set": [1, 2]}, {"target": "b", "add": [0.5]}]
    study = Study(
        formulation="x",
        scenarios={"s": {"sweep": {"target": "a", "scale": {"from": 0, "to": 1, "steps": 11}}}, "g": {"sweep": grid}},
    )
    names = [scenario.name for scenario in plan(study)]
    assert names[:2] + names[4:5] == ["base", "s[scale=0]", "s[scale=0.3]"]
    assert names[11:] == ["s[scale=1]", "g[a.set=1,b.add=0.5]", "g[a.set=2,b.add=0.5]"]
    assert study_from(study_message(study, {})) == study


@settings(max_examples=400)
@given(
    st.text("abc01:{}[],-&*!'\"\n \t#<|>?%\\é\x00", max_size=40)
    | st.recursive(
        st.none() | st.floats() | st.text(max_size=3),
        lambda inner: (
            st.lists(inner)
            | st.dictionaries(
                st.sampled_from(["data", "scenarios", "shocks", "sweep", "set", "from", "file", "solver", "options"]),
                inner,
            )
        ),
        max_leaves=8,
    ).map(json.dumps)
)
def test_any_text_is_a_study_or_a_clean_error(text):
    try:
        document, _ = parse(text.encode(), "study.yaml")
        outcome = Study.load({"formulation": "x", **document}).formulation if isinstance(document, dict) else "other"
    except InputError as error:
        outcome = str(error)
    assert outcome
