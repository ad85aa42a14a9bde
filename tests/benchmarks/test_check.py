import pytest

from benchmarks import check, rows, run
from benchmarks.suites import Run


def test_a_rerun_stands_beside_its_row_and_the_paper(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(rows, "RESULTS", tmp_path)
    row = run.perform(Run("DTLZ2", 6, "NSGA-II", 300, 0))
    rows.append(tmp_path / "paper.csv", row)
    rows.append(tmp_path / "paper.csv", row | {"seed": 1, "hypervolume": 7.5})

    check.main(["DTLZ2", "6", "NSGA-II", "--seeds", "0", "2"])
    out, err = capsys.readouterr()
    assert "| 0 | {0:.9g} | {0:.9g} |".format(row["hypervolume"]) in out
    assert "| no row |" in out
    assert "published:  13.4232 ± 0.22" in out
    assert "differs" not in out
    assert "300/300" in err

    check.main(["DTLZ2", "6", "NSGA-II", "--seeds", "1"])
    out = capsys.readouterr().out
    assert "| 7.5 |" in out
    assert "differs" in out
    assert len(rows.read(tmp_path / "paper.csv")) == 2


def test_a_published_zero_has_no_per_cent(capsys):
    check.main(["DTLZ7", "18", "NSGA-III"])
    assert "%" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--help", ["MaF13", "18", "paper-PoI", "SMS-EMOA"]),
        ("DTLZ6 6 default", ["invalid choice", "DTLZ7"]),
        ("DTLZ2 6 paper-EHVI --evaluations 2000", ["only with 300"]),
        ("DTLZ2 6 default --seeds -1", ["count from 0"]),
    ],
)
def test_the_names_are_listed(arguments, words, capsys):
    with pytest.raises(SystemExit):
        check.main(arguments.split())
    said = "".join(capsys.readouterr())
    assert all(word in said for word in words)
