"""Slips that leave a table readable, and that every command must name."""

import pytest
from openpyxl.styles import Font

from tests.cli.sheets import GOALS, book, case

RUNS = "temp,yield,cost,status\n30,31,12,ok\n40,55,30,ok\n50,58,21,ok\n70,80,45,ok\n"
ROWS = [["temp", "yield", "cost", "note"], [30, 31, 12, "old"], [50, 99, 2, ""], [70, 80, 45, ""]]


@pytest.mark.parametrize("command", ["front", "init --vary temp", "suggest --vary temp"])
@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("60,0,0,failed", "marked 'failed', but with results, which are used: row 6"),
        ("60,70,20,Planned", "marked 'Planned', but with results, which are used: row 6"),
        ("60,850,20,ok", "yield is 850 in row 6, but 31 to 80 elsewhere"),
        ("60,,-999,ok", "cost is -999 in row 6, but 12 to 45 elsewhere"),
    ],
)
def test_a_suspect_row_is_named(table, ehvi, command, row, warning):
    name, _, flags = command.partition(" ")
    done = ehvi(f"{name} {table(RUNS + row)} {GOALS} {flags}")
    assert done.code == 0
    assert warning in done.err


@pytest.mark.parametrize("row", ["60,99,5,ok", "60,1,8712.5,ok", "60,,,failed", "60,70,,pending"])
def test_a_good_a_poor_and_an_unfinished_row_are_not(front, row):
    done = front(RUNS + row)
    assert done.rows
    assert "warning" not in done.err


@pytest.mark.parametrize(("cell", "named"), [("A3", True), ("B3", True), ("D2", False)])
def test_struck_through_cells(suggest, cell, named):
    def strike(sheet):
        sheet[cell].font = Font(strike=True)

    done = suggest(book(ROWS, change=strike), "--vary temp=20:90")
    assert done.rows
    assert ("struck through" in done.err) == named
    assert ("all the same: row 3;" in done.err) == named


def test_a_row_of_aims_is_not_the_front(front):
    assert front(RUNS + "Target,95,10,\n").numbers("temp") == [30, 50, 70]
    assert len(front("sample,yield,cost\nblank,1,1\nTarget A,5,2\n").rows) == 2


def test_the_report_carries_the_warnings(table, ehvi, tmp_path):
    assert ehvi(f"report {table(RUNS + ',80,12,')} {GOALS}").code == 0
    assert "row 6 is on the front, but" in (tmp_path / "runs-report.html").read_text("utf-8")


def test_a_setting_outside_its_range_is_named(suggest):
    assert "outside the ranges: row 6\n" in suggest(RUNS + "600,70,22,", "--vary temp=20:90").err


def test_suggestions_pasted_with_their_header(front, suggest):
    pasted = RUNS + suggest(RUNS, "--vary temp=20:90").out
    assert "row 6, column 'yield': suggestions were pasted here" in front(pasted).refusal


@pytest.mark.parametrize("spec", ["20/90", "low,high"])
def test_words_are_no_choices_for_a_column_of_numbers(suggest, spec):
    assert "the column holds numbers" in suggest(RUNS, f"--vary temp={spec}").refusal


def test_init_shows_the_choices_that_it_took(table, ehvi):
    table("solvent,yield,cost\nwater,1,1\nwater,2,2\nWater.,3,3\nwatr,4,4\n")
    assert (
        "solvent is one of 'water', 'watr'\n" in ehvi(f"init runs.csv {GOALS} --vary solvent").err
    )


def test_a_table_saved_under_another_name(table, ehvi):
    assert ehvi(f"init {table(case('german.csv'))} {GOALS} --vary temp").code == 0
    table(case("german.csv"), "copy.csv")
    assert "--config: runs.ehvi.toml" in ehvi("front copy.csv").refusal
    assert ehvi("front copy.csv --config runs.ehvi.toml").numbers("yield") == [31.5, 58.75]


@pytest.mark.parametrize("prepared", [False, True])
def test_formulas_that_new_rows_lack_are_named(suggest, prepared):
    rows = [ROWS[0][:3], [30, 31, "=A2/2"], [50, 58, "=A3/2"]] + [[None, None, "=A4/2"]] * prepared
    stored = {"C2": 15, "C3": 25} | ({"C4": 0} if prepared else {})
    done = suggest(book(rows, stored=stored), "--vary temp=20:90 --append")
    assert "added row 4" in done.err
    assert ("fill down the formulas of cost" in done.err) != prepared
