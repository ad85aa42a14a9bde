"""Making the files that users keep."""

import csv
import io
import re
import zipfile
from pathlib import Path

import openpyxl

GOALS = "--maximize yield --minimize cost"


def case(name):
    return (Path(__file__).parent / "cases" / name).read_bytes()


def parse(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def patched(data, pattern, new, part="xl/worksheets/sheet1.xml"):
    members = parts(data)
    members[part], count = re.subn(pattern.encode(), new.encode(), members[part])
    assert count
    return zipped(members)


def book(rows, formats=None, stored=None, change=None):
    """Return a workbook. `formats` are by range, and the formulas' `stored` values by cell."""
    made, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        made.active.append(row)
    for cells, code in (formats or {}).items():
        for row in made.active[cells]:
            for cell in row:
                cell.number_format = code
    if change:
        change(made.active)
    made.save(out)
    data = out.getvalue()
    for place, value in (stored or {}).items():
        kind = ' t="e"' if str(value).startswith("#") else ""
        formula = rf'(<c r="{place}"[^>]*)>(<f.*?</f>)<v ?(/>|></v>)'
        data = patched(data, formula, rf"\1{kind}>\2<v>{value}</v>")
    return data


def values(path, formulas=False):
    sheet = openpyxl.load_workbook(path, data_only=not formulas).worksheets[0]
    return [list(row) for row in sheet.values]
