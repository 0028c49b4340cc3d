"""The HTML report in a real browser, with no network."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import solver_service
from tests.reports.studies import HOSTILE, hostile_study
from tests.support import DATASETS, needs, solved


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    needs(program, "needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program).new_context(
            offline=True, viewport={"width": 1060, "height": 800}
        )


@pytest.fixture
def opened(browser, tmp_path):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
    )

    def show(study):
        solver_service.save(solved(study), tmp_path)
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_function(
            "() => [...document.querySelectorAll('div[id^=figure-]')].every(one => one.querySelector('.main-svg'))"
        )
        return page

    yield show
    page.close()
    assert faults == []


@pytest.mark.parametrize(
    ("example", "headings", "marks"),
    [
        ("fiscal", ["Headline indicators", "output, % change", "equivalent variation"], ".bars .point"),
        ("policy", ["Sensitivity", "Contributions"], ".errorbar"),
        ("dyncge", ["Change from the baseline"], ".js-line"),
        ("gras", ["What moved"], ".heatmaplayer image"),
        ("germany", ["Output multipliers", "Linkages"], ".shapelayer path"),
        ("distribution", ["Flows", "Costs", "Utilisation", "Pareto front"], ".js-line"),
        ("aquaculture", ["Flows"], ".sankey-link"),
        ("rbc", ["Responses", "Transition"], ".js-line"),
    ],
)
def test_each_family_draws_its_charts(opened, example, headings, marks):
    page = opened(DATASETS / example / "study.yaml")
    found = " | ".join(page.locator("h2").all_inner_texts())
    assert [heading for heading in headings if heading not in found] == []
    assert page.locator(marks).count()


def test_many_sectors_and_scenarios_stay_readable_and_labels_stay_text(opened):
    sweep = {"target": "final_demand", "where": {"sector": HOSTILE}, "add": {"from": 1, "to": 5000, "steps": 1000}}
    page = opened(hostile_study(200) | {"scenarios": {"<i>more": {"sweep": sweep}}, "tables": ["totals", "linkages"]})
    assert page.title() == page.locator("h1").inner_text() == HOSTILE[0]
    assert page.locator("img, b, i, r").count() == 0
    assert "The 10 highest and lowest of 200." in page.inner_text("body")
    assert (
        page.evaluate(
            "() => Math.max(...[...document.querySelectorAll('.js-plotly-plot')].flatMap(one => one.data.map(trace "
            "=> trace.x.length)))"
        )
        == 1000
    )
    assert page.evaluate("() => document.body.scrollHeight") < 6000


def test_hostile_and_right_to_left_labels_are_drawn_as_typed(opened):
    ticks = opened(hostile_study()).locator("#figure-0 .ytick text").all_text_contents()
    assert {tick.strip("\u2068\u2069") for tick in ticks} >= set(HOSTILE[1:])
