import csv
import io
import math
import os
import subprocess
import sys
import zipfile
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import repta_kit as rk
from repta_kit.plant import in_use
from repta_kit.report import wording
from repta_kit.report.hours_csv import csv_bytes
from repta_kit.report.html import report_bytes
from repta_kit.report.workbook import workbook_bytes
from repta_kit.results.columns import meanings
from tests.browser.driving import find_chromium

MARKUP = "</script></title><img src=x onerror=alert(1)>\"'{{7*7}}$x$"
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1", "a;=1+1", "#N/A"]


def sheets(plan):
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(plan)))
    return book, {sheet.title: {row[0]: row[1:] for row in sheet.values} for sheet in book}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.words = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if self.cdata_elem not in ("script", "style"):
            self.words.append(data)

    @property
    def text(self):
        return "".join(self.words)


def test_the_workbook_holds_the_plan_as_numbers(make_plan):
    plan = make_plan()
    book, rows = sheets(plan)
    assert book.sheetnames == ["Summary", "Inputs", "Sizes", "Costs", "Hours", "Notes", "Cash flow"]
    assert rows["Summary"]["Cost of ammonia (LCOA)"] == (pytest.approx(plan.lcoa), "RMB/t")
    assert rows["Summary"]["Weather origin"][1] == "A test."
    assert rows["Summary"]["Made by"][1] == f"repta_kit {rk.__version__}"
    inputs = {key: row[0] for key, row in rows["Inputs"].items() if key != "Parameter"}
    assert rk.Plant(**inputs) == plan.plant
    assert rows["Sizes"]["Wind"] == (250, "MW", 40, 6.25, 250e3 * 5000)
    for title, column, total in [("Sizes", 4, plan.investment), ("Costs", 3, plan.lcoa)]:
        *parts, last = (row[column] for row in list(rows[title].values())[1:])
        assert [sum(parts), last] == pytest.approx([total, total])
    assert ("This plan", "Wind rests on its limit.") in book["Notes"].values
    assert ("The weather", "First note.") in book["Notes"].values

    hours = pd.read_excel(book, "Hours", index_col="time", engine="openpyxl")
    assert list(hours.index) == list(plan.weather.frame.index)
    np.testing.assert_allclose(hours[list(plan.dispatch)], plan.dispatch, rtol=1e-14)
    assert ["time", *hours] == list(meanings(plan.plant))


def test_the_csv_is_a_plain_table_that_records_its_inputs(make_plan):
    plan = make_plan()
    table = pd.read_csv(io.BytesIO(csv_bytes(plan)), index_col="time", parse_dates=True)
    assert list(table.index) == list(plan.weather.frame.index)
    np.testing.assert_allclose(table[list(plan.dispatch)], plan.dispatch, atol=1e-6)
    np.testing.assert_allclose(table["solar_per_unit"], plan.weather.frame["solar"], atol=1e-6)
    recorded = dict(zip(table["record"], table["record_value"], strict=True))
    assert recorded["Weather origin"] == "A test."
    assert recorded["Made by"] == f"repta_kit {rk.__version__}"
    for key, value in in_use(plan.plant).items():
        assert value is None or type(value)(recorded[key]) == value


@pytest.mark.slow
@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_stays_text(text, worded):
    plan = worded(text)
    content = workbook_bytes(plan)
    book = openpyxl.load_workbook(io.BytesIO(content))
    cells = [cell for sheet in book for row in sheet.iter_rows(max_row=90) for cell in row]
    formulas = [cell.value for cell in cells if cell.data_type == "f"]
    usual = sheets(worded("plain"))[0]["Cash flow"]
    assert formulas == [cell.value for row in usual for cell in row if cell.data_type == "f"]
    assert {cell.data_type for cell in cells} == {"s", "n", "d", "f"}
    assert sum(cell.value == text for cell in cells) >= 5

    lines = csv_bytes(plan).decode("utf-8-sig")
    assert lines.replace("'", "").count(text) == 5
    for delimiter in ",;":
        for row in csv.reader(io.StringIO(lines), delimiter=delimiter):
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)


@pytest.mark.parametrize("write", [lambda plan: report_bytes(plan).decode(), rk.Plan._repr_html_])
def test_markup_stays_text(write, worded):
    odd, plain = Page(write(worded(MARKUP))), Page(write(worded("plain")))
    assert odd.tags == plain.tags
    assert odd.text.count(MARKUP) >= 5


@pytest.mark.parametrize("write", [lambda plan: report_bytes(plan).decode(), rk.Plan._repr_html_])
def test_a_page_records_the_answer_and_its_origin(write, make_plan):
    plan = make_plan()
    text = Page(write(plan)).text
    for wanted in (
        wording.cost(plan.lcoa),
        "40 turbines",
        "capex_per_kwh = 912.5",
        "A test.",
        "First note.",
        "Wind rests on its limit.",
        f"repta_kit {rk.__version__}",
    ):
        assert wanted in text


def test_odd_plans_and_unwritable_letters_export(make_plan):
    frame = rk.site("amarillo").frame.iloc[:168]
    weather = rk.sample_years(rk.Weather(frame, name="a\x00b\udcff.csv 赤峰"), 2)
    design = rk.Design(wind_mw=100, electrolyser_mw=50)
    fields = {"status": "stopped", "gap": math.inf, "lower_bound": None, "price": 3200.0}
    plan = make_plan(weather, design=design, goal="most_revenue", **fields)
    name = "a\ufffdb\ufffd.csv 赤峰, sampled"
    _, rows = sheets(plan)
    assert rows["Summary"]["Weather"][1] == name
    assert rows["Summary"]["Gap"][0] == "unknown"
    assert rows["Summary"]["Net revenue"][0] == pytest.approx(plan.net_revenue(3200))
    assert name in csv_bytes(plan).decode()
    assert name in report_bytes(plan).decode()
    assert "Stopped early" in plan._repr_html_()


@pytest.mark.slow
@pytest.mark.browser
def test_the_report_draws_offline(worded, tmp_path):
    chromium = find_chromium()
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    address = worded(MARKUP).to_html(tmp_path / "report.html").as_uri()
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(address)
        for number in range(6):
            page.locator(".chart").nth(number).locator(".role-mark path").first.wait_for()
        assert MARKUP in page.inner_text("h1")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.locator("#costs .mark-rect path").first.hover()
        assert MARKUP in page.inner_text("#vg-tooltip-element")
        assert page.locator("img").count() == 0
    assert faults == []


# Stops the save when the new bytes are on disk but not yet in place, and waits to be killed.
STALLED_SAVES = """
import os, sys, threading
from repta_kit.report.hours_csv import save_csv
from repta_kit.results.saved import load_plan

def stall(descriptor):
    os.write(1, b"x")
    threading.Event().wait()

os.fsync = stall
plan = load_plan("source.zip")
writers = [plan.save, plan.to_excel, plan.to_html, plan.plant.save, lambda to: save_csv(plan, to)]
for write, name in zip(writers, sys.argv[1:], strict=True):
    threading.Thread(target=write, args=[name]).start()
"""


@pytest.mark.slow
def test_killing_a_save_leaves_the_old_file_whole(make_plan, tmp_path):
    make_plan().save(tmp_path / "source.zip")
    names = ["plan.zip", "plan.xlsx", "plan.html", "plant.toml", "hours.csv"]
    for name in names:
        (tmp_path / name).write_bytes(b"the old file")
    command = [sys.executable, "-c", STALLED_SAVES, *names]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        try:
            stalled = process.stdout.read(len(names))
        finally:
            process.kill()
    assert stalled == b"x" * len(names)
    assert [(tmp_path / name).read_bytes() for name in names] == [b"the old file"] * len(names)


@pytest.mark.parametrize("write", [rk.Plan.save, rk.Plan.to_excel])
def test_a_save_replaces_a_file_and_explains_a_missing_folder(write, make_plan, tmp_path):
    path = tmp_path / "plan"
    path.write_bytes(b"the old file")
    assert zipfile.is_zipfile(write(make_plan(), path))
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(rk.InputError, match="does not exist"):
        write(make_plan(), tmp_path / "absent" / "plan")
