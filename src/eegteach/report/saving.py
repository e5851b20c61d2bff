"""Figures and tables as files within the page, for a reader to save."""

import base64
import csv
import io
import re

from eegteach.report.parts import Table

NUMBER = re.compile(r"[+−-]?[\d,]*\.?\d+%?")
MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
NOT_LEFT_AS_TEXT = re.compile(
    rf"\s*([=+@'-].*|({MONTH})?[\s.,:/($-]*\d[\d\s.,:/%)e+-]*({MONTH}|[ap]m)?|true|false)\s*",
    re.IGNORECASE | re.DOTALL,
)


def data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def as_csv(table: Table) -> str:
    def cell(column: int, text: str) -> str:
        if column >= table.names and NUMBER.fullmatch(text):
            return text.replace("−", "-").replace(",", "").lstrip("+")
        return _as_text(text)

    content = io.StringIO()
    rows = ([cell(*each) for each in enumerate(row)] for row in table.rows)
    csv.writer(content).writerows([map(_as_text, table.header), *rows])
    return data_address("text/csv", content.getvalue().encode("utf-8-sig"))  # Excel needs the mark.


def _as_text(text: str) -> str:
    return f"'{text}" if NOT_LEFT_AS_TEXT.fullmatch(text) else text


def file_name(caption: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", caption.lower())[:6])[:60]
