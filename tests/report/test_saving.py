"""What a reader saves from the page."""

import base64
import csv
from xml.etree import ElementTree

import pytest

from eegteach.report import style
from eegteach.report.parts import Table
from eegteach.report.saving import as_csv

CHANGED = [
    "=1+1",
    "+SUM(A1)",
    "-x",
    "@a",
    " =a",
    "\t=a",
    "007",
    "1e5",
    "3/4",
    "MARCH1",
    "1-Feb",
    "TRUE",
]
KEPT = ["scratch@42", "Für Elise", 'a, "b"\nc', "March of the Toys", "5th Symphony", "夜に駆ける"]


def content(address):
    return base64.b64decode(address.partition(",")[2])


def test_in_a_csv_names_stay_text_and_figures_stay_numbers():
    rows = [[name, "−0.25", "+1.5", "1,200", "57.1%", "=x"] for name in CHANGED + KEPT]
    text = content(as_csv(Table(["=Name", *"abcde"], rows, ""))).decode()
    header, *found = csv.reader(text.removeprefix("\ufeff").splitlines(keepends=True))
    assert text.startswith("\ufeff") and header[0] == "'=Name"
    assert [row[0] for row in found] == [f"'{name}" for name in CHANGED] + KEPT
    assert {tuple(row[1:]) for row in found} == {("-0.25", "1.5", "1200", "57.1%", "'=x")}


@pytest.mark.parametrize(("title", "has_pdf"), [("Für Елизе", True), ("夜に駆ける", False)])
def test_a_figure_has_a_pdf_unless_its_font_lacks_a_letter(title, has_pdf):
    drawn = style.figure(2)
    drawn.subplots().set_title(title)
    picture = style.picture(drawn, "")
    assert title in ElementTree.fromstring(content(picture.source)).itertext()
    assert content(picture.pdf).startswith(b"%PDF") if has_pdf else picture.pdf is None
