from importlib import import_module

import numpy as np
import pytest

from benchmarks import ablation, botorch_step, figure, overhead, page, problems, rows, run, speed
from benchmarks.report import __main__ as report
from benchmarks.report import paper
from benchmarks.suites import SUITES, Run


def quick(command, folder, *arguments):
    command.main([*arguments, "--quick", "--results", str(folder)])


def test_runs_resume_and_repeat(tmp_path, capsys):
    quick(run, tmp_path, "paper", "--algorithms", "default", "--jobs", "1")
    quick(run, tmp_path, "paper", "--jobs", "1")
    assert "7 new runs, 1 done before" in capsys.readouterr().out
    found = rows.read(tmp_path / "paper.csv")
    assert len({row["algorithm"] for row in found}) == len(found) == 8
    for row in (row for row in found if row["algorithm"] != "paper-EHVI-refit1"):  # as paper-EHVI
        again = run.perform(Run("DTLZ1", 6, row["algorithm"], 34, 0))
        assert again["hypervolume"] == float(row["hypervolume"]) > 0


@pytest.mark.parametrize("algorithm", ["default", "GPSampler", "random", "qLogNEHVI"])
def test_each_peer_runs(algorithm):
    cell = ("ZDT3", 6) if algorithm == "qLogNEHVI" else ("Mixed", 7)
    assert run.perform(Run(*cell, algorithm, 15 if cell[0] == "ZDT3" else 11, 1))["hypervolume"] > 0


def test_the_figure_and_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(figure, "QUICK_SHARE", 0.005)
    for _ in range(2):
        quick(figure, tmp_path, "--problems", "convex")
    lines = rows.read(tmp_path / "figure-lines.csv")
    assert {row["line"] for row in lines} == set(figure.LINES)
    assert len({(row["line"], row["d"], row["n"]) for row in lines}) == len(lines)
    assert sum(row["line"] == "ehvi" and row["d"] == "5" for row in lines) == 12
    quick(report, tmp_path)
    assert {"speed.png", "growth.png", "tables.md"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("command", "n_files"), [(speed, 6), (overhead, 5), (botorch_step, 1), (page, 1)]
)
def test_timing_commands(tmp_path, command, n_files):
    quick(command, tmp_path)
    assert [bool(rows.read(path)) for path in tmp_path.iterdir()] == [True] * n_files


def test_an_ablation_changes_the_run(tmp_path):
    for part in (ablation.WHOLE, "trend"):
        quick(ablation, tmp_path, "--parts", part)
    found = rows.read(tmp_path / "ablation.csv")
    assert len({row["hypervolume"] for row in found}) == len(found) == 4
    assert [row["without"] for row in rows.read(tmp_path / "ablation-summary.csv")] == ["trend"]


def test_every_part_of_the_ablation_exists():
    for _, stand_ins in ablation.PARTS.values():
        for target in stand_ins:
            module, name = target.rsplit(".", 1)
            assert hasattr(import_module(f"ehvi.{module}"), name)


def test_the_docs_show_the_committed_rows():
    texts = report.tables(rows.RESULTS)
    for path in report.DOCS.glob("*.md"):
        text = path.read_text("utf-8")
        assert report.filled(text, texts) == text, "run python -m benchmarks.report"


@pytest.mark.parametrize("suite", SUITES)
def test_the_committed_rows_are_the_suites_runs(suite):
    found = [
        tuple(row[key] for key in Run._fields) for row in rows.read(rows.RESULTS / f"{suite}.csv")
    ]
    planned = [tuple(map(str, one)) for one in SUITES[suite]]
    # The preset's slow runs may stop early, but in their order: no row is left out for its value.
    slow = [one for one in planned if one[2].startswith("paper-")]
    unfinished = slow[len(set(found) & set(slow)) :]
    assert len(set(found)) == len(found)
    assert set(found) == set(planned) - set(unfinished)


def test_verdicts():
    for centre, expected in [(15.02, "agrees"), (15.2, "higher"), (14.8, "lower")]:
        assert paper.Cell([centre - 0.01, centre, centre + 0.01], 15.02, 0.01).verdict == expected


def test_a_cell_falls_short_beyond_the_wider_of_a_deviation_and_one_per_cent():
    cases = [(99.1, 0.1), (98.9, 0.1), (95.1, 5), (94.9, 5), (120, 5)]
    short = [paper.Cell([ours], 100, std).falls_short for ours, std in cases]
    assert short == [False, True, False, True, False]


def test_a_cell_shows_its_gap_and_its_true_number_of_seeds(tmp_path):
    one = Run("DTLZ7", 18, "paper-EHVI", 300, 0)  # published: 4.5911 +- 0.6131
    scores = {"hypervolume": 4.5911 - 3 * 0.6131, "seconds": 1, "halfway": ""}
    rows.append(tmp_path / "paper.csv", one._asdict() | scores)
    tables = paper.tables(tmp_path)
    cells = {row["problem"]: list(row.values())[2:] for row in tables["paper-EHVI-18"]}
    assert cells["DTLZ7"] == ["2.7518", 1, "-40", "-3", "untested", "**yes**"]
    assert cells["DTLZ1"] == ["not run", 0, "", "", "", ""]
    summary = [list(row.values())[2:6] for row in tables["preset"]]
    assert summary[2:] == [["1 of 10", "0 to 1", 0, "DTLZ7 (-40 %)"], ["0 of 10", "0", "", ""]]
    paper.picture(tmp_path, tmp_path / "paper.png")
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")


def test_halfway_is_what_half_the_budget_gives():
    whole, half = (run.perform(Run("DTLZ2", 6, "default", budget, 0)) for budget in (40, 20))
    assert whole["halfway"] == half["hypervolume"] < whole["hypervolume"]


def test_the_maf_fronts(rng):
    X = np.full((20, 9), 0.5)
    X[:, :2] = rng.uniform(0.97, 1, (20, 2))
    np.testing.assert_allclose(problems.build("MaF1", 9).evaluate(X).sum(axis=1), 2)
    radius = np.linalg.norm(problems.build("MaF5", 9).evaluate(X) / [8, 4, 2], axis=1)
    np.testing.assert_allclose(radius, 1)
    X[:, 2:] = 2 * X[:, 1:2] * np.sin(2 * np.pi * X[:, :1] + np.arange(3, 10) * np.pi / 9)
    np.testing.assert_allclose(np.linalg.norm(problems.build("MaF13", 9).evaluate(X), axis=1), 1)


def test_moving_takes_the_optimum_off_the_centre():
    centre = np.full((1, 6), 0.5)
    assert np.linalg.norm(problems.build("DTLZ2", 6).evaluate(centre)) == pytest.approx(1)
    assert np.linalg.norm(problems.build("DTLZ2-moved", 6).evaluate(centre)) > 1.02
