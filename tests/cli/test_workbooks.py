"""What else a sheet has round its experiments, when rows are added."""

import errno
import os
import shutil
import subprocess
import threading
from pathlib import Path

import openpyxl
import pytest
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table

from ehvi.tables import replacing
from tests.cli.sheets import GOALS, book, parse, parts, patched, zipped

FLAGS = "--vary conc=5:60 -n 4 --initial 20 --append"
HEADER = ["conc", "yield", "cost", "note", "who", "when", "where"]
ROWS = [HEADER] + [[10 + k, 30 + k, 5 + k] for k in range(6)]


def percent_column(sheet):
    sheet.column_dimensions["A"].number_format = "0%"


def our_table(sheet):
    sheet.add_table(Table(displayName="Runs", ref="A1:G7"))


def another_table(sheet):
    our_table(sheet)
    sheet["A10"], sheet["A11"] = "suppliers", "Acme"
    sheet.add_table(Table(displayName="Other", ref="A10:A11"))


def merged_below(sheet):
    our_table(sheet)
    sheet.merge_cells("E9:G10")


def rules(sheet):
    sheet.auto_filter.ref = sheet.print_area = "A1:G7"
    sheet.add_data_validation(DataValidation("decimal", formula1=0, formula2=100, sqref="B2:B7"))
    sheet.add_data_validation(DataValidation("decimal", formula1=0, formula2=9, sqref="C2:C3"))
    sheet.conditional_formatting.add("C2:C7", CellIsRule("lessThan", ["7"], font=Font(b=True)))


def extents(path):
    sheet = openpyxl.load_workbook(path).active
    return {
        "filter": sheet.auto_filter.ref,
        "validations": sorted(str(each.sqref) for each in sheet.data_validations.dataValidation),
        "formats": [str(each.sqref) for each in sheet.conditional_formatting],
        "printed": sheet.print_area.rpartition("!")[2],
    }


GROWN = {
    "filter": "A1:G11",
    "validations": ["B2:B11", "C2:C3"],
    "formats": ["C2:C11"],
    "printed": "$A$1:$G$11",
}


@pytest.mark.parametrize("span", ["5%:60%", "5:60", "0.05:0.6"])
def test_a_whole_column_in_per_cent(suggest, read, span):
    flags = f"--vary conc={span}"
    asked = suggest(book([HEADER], change=percent_column), f"{flags} --append").numbers("conc")
    cell = openpyxl.load_workbook("runs.xlsx").active["A2"]
    assert cell.number_format == "0%"
    assert cell.value == pytest.approx(asked[0] / (1 if "." in span else 100))
    assert [read(Path("runs.xlsx").read_bytes(), flags).runs[0].x["conc"]] == asked


@pytest.mark.parametrize(("change", "rows"), [(another_table, "12-15"), (merged_below, "11-14")])
def test_no_table_grows_over_what_is_not_its_own(suggest, change, rows):
    old = book(ROWS, change=change)
    done = suggest(old, FLAGS)
    assert f"added rows {rows}" in done.err
    assert "they lie outside its Excel table" in done.err
    new = parts(Path("runs.xlsx").read_bytes())
    assert all(new[name] == part for name, part in parts(old).items() if "tables/" in name)


def test_our_table_grows_where_there_is_room(suggest):
    suggest(book(ROWS, change=another_table), FLAGS.replace("-n 4", "-n 2"))
    tables = openpyxl.load_workbook("runs.xlsx").active.tables
    assert dict(tables.items()) == {"Runs": "A1:G9", "Other": "A10:A11"}


def test_rules_and_the_filter_grow(suggest):
    assert "outside" not in suggest(book(ROWS, change=rules), FLAGS).err
    assert extents("runs.xlsx") == GROWN
    assert parts(Path("runs.xlsx").read_bytes())["xl/workbook.xml"].count(b"$A$1:$G$11") == 2


def test_rules_pass_over_a_summary(suggest):
    done = suggest(book([*ROWS, ["Mean", 32.5]], change=rules), FLAGS)
    assert "they lie outside its filter" in done.err
    assert extents("runs.xlsx")["validations"] == ["B2:B7 B9:B12", "C2:C3"]


def test_a_validation_that_reads_another_sheet_grows(suggest):
    newer = (
        '<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}" xmlns:x14="a" xmlns:xm="b">'
        '<x14:dataValidations><x14:dataValidation type="list"><xm:sqref>E2:E7</xm:sqref>'
        "</x14:dataValidation></x14:dataValidations></ext></extLst></worksheet>"
    )
    assert "warning" not in suggest(patched(book(ROWS), "</worksheet>", newer), FLAGS).err
    assert b">E2:E11<" in parts(Path("runs.xlsx").read_bytes())["xl/worksheets/sheet1.xml"]


@pytest.mark.parametrize(("code", "said"), [("0", True), ("0.0", True), ("0.00", False)])
def test_a_format_that_hides_decimals(suggest, code, said):
    done = suggest(book(ROWS, {"A2:A7": code}), "--vary conc=12.25:12.25 --append")
    assert ("shows the new conc rounded" in done.err) == said


def strict():
    main = (
        "schemas.openxmlformats.org/spreadsheetml/2006/main",
        "purl.oclc.org/ooxml/spreadsheetml/main",
    )
    return patched(book(ROWS), *main, "xl/workbook.xml")


def binary():
    members = parts(patched(book(ROWS), "workbook.xml", "workbook.bin", "_rels/.rels"))
    del members["xl/workbook.xml"]
    return zipped(members | {"xl/workbook.bin": b"\x83\x01\x00"})


@pytest.mark.parametrize(
    ("make", "cause"),
    [(strict, "Strict Open XML"), (binary, ".xlsb"), (lambda: zipped({"a.iwa": b""}), "no xlsx")],
)
def test_other_kinds_of_workbook(front, make, cause):
    said = front(make()).refusal
    assert cause in said
    assert "save it as" in said


def test_of_two_writers_at_once_one_is_refused(table, monkeypatch):
    path, rename, errors = table("old"), os.replace, []

    def other():
        try:
            replacing.replace(path, b"old", b"second")
        except ValueError as error:
            errors.append(str(error))

    def late(*paths):  # the other comes between our last check and our renaming
        monkeypatch.setattr(os, "replace", rename)
        (thread := threading.Thread(target=other)).start()
        thread.join()
        rename(*paths)

    monkeypatch.setattr(os, "replace", late)
    replacing.replace(path, b"old", b"first")
    assert "another ehvi is adding rows" in errors[0]
    assert (path.read_text(), sorted(os.listdir())) == ("first", ["runs.backup-1.csv", "runs.csv"])


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("init runs.csv --vary conc --force", "runs.ehvi.toml"),
        ("front runs.csv -o best.csv", "best.csv"),
        ("front runs.csv -o best.xlsx", "best.xlsx"),
        ("front runs.csv --plot best.svg", "best.svg"),
    ],
)
def test_a_full_disk_keeps_the_old_file(table, ehvi, monkeypatch, line, name):
    def full(_):
        raise OSError(errno.EFBIG, "File too large")

    table("conc,yield,cost\n1,2,3\n2,3,4\n")
    table("# old", name)
    monkeypatch.setattr(os, "fsync", full)
    done = ehvi(f"{line} {GOALS}")
    assert done.code == 2
    assert f"{name}: File too large; the file is unchanged" in done.err
    assert (Path(name).read_text(), set(os.listdir())) == ("# old", {"runs.csv", name})


@pytest.mark.skipif(not os.environ.get("EHVI_LIBREOFFICE"), reason="run by make libreoffice")
def test_what_libreoffice_shows(table, ehvi, tmp_path):
    def times(sheet):
        sheet.column_dimensions["A"].number_format = "[h]:mm"

    template = ROWS[:3] + [[None, None, f"=A{n}*2"] for n in range(4, 9)]
    cases = {
        "percent": (book([HEADER], change=percent_column), "5%:60%", "{:g}%".format),
        "fractions": (book([HEADER, [0.1, 1, 1]], {"A2:A2": "0.0%"}), "5:60", "{:.1f}%".format),
        "times": (book([HEADER], change=times), "1:9:1", "{:g}:00".format),
        "template": (
            book(template, stored={f"C{n}": 0 for n in range(4, 9)}),
            "5:60",
            "{:g}".format,
        ),
        **{
            change.__name__: (book(ROWS, change=change), "5:60", "{:g}".format)
            for change in (our_table, another_table, merged_below, rules)
        },
    }
    asked = {}
    for name, (content, span, _) in cases.items():
        flags = FLAGS.replace("5:60", span)
        asked[name] = ehvi(f"suggest {table(content, f'{name}.xlsx')} {GOALS} {flags}").numbers(
            "conc"
        )
    office = [shutil.which("soffice"), f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"]
    assert office[0], "install LibreOffice Calc: apt-get install libreoffice-calc"
    files = sorted(each.name for each in tmp_path.glob("*.xlsx"))
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"
    for form in (as_shown, "xlsx"):
        command = [*office, "--headless", "--convert-to", form, "--outdir", "shown", *files]
        subprocess.run(command, check=True, capture_output=True, timeout=900)

    for name, (_, span, show) in cases.items():
        old, new = (parse(Path(f"shown/{name}{end}.csv").read_text()) for end in (".backup-1", ""))
        old += [[""]] * (len(new) - len(old))
        changed = [row for row, was in zip(new, old, strict=True) if row != was and any(row)]
        assert [row[0] for row in changed] == [*map(show, asked[name])], name
        if name == "template":
            assert [float(row[2]) for row in changed] == [2 * value for value in asked[name]]
        # Saved by LibreOffice, the rows read as they were meant.
        again = ehvi(f"suggest shown/{name}.xlsx {GOALS} --vary conc={span} --initial 20")
        assert ("4 partial" if name == "template" else "4 pending") in again.err, name
        assert "outside" not in again.err, name
    assert extents("shown/rules.xlsx") == GROWN
    assert openpyxl.load_workbook("shown/our_table.xlsx").active.tables["Runs"].ref == "A1:G11"
