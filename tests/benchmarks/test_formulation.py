import numpy as np
import pandas as pd
import pytest

from benchmarks import rows
from benchmarks.formulation import __main__ as formulation
from benchmarks.formulation import cases, cost


@pytest.fixture
def tables(tmp_path, rng):
    """A made-up table in the shape of the Suzuki one."""
    file, names, goals = cases.TABLES["Suzuki"]
    grid = pd.MultiIndex.from_product([["None", "b", "c"], list("uvw"), list("xy")], names=names)
    pd.DataFrame(rng.random((18, 2)), grid, list(goals)).to_csv(tmp_path / file)
    return tmp_path


def test_runs_resume_and_are_summarised(tables):
    arguments = ["--quick", "--tables", str(tables), "--results", str(tables), "--problems"]
    formulation.main([*arguments, "Suzuki"])
    formulation.main([*arguments, "Suzuki", "sparse mixture"])
    found = rows.read(tables / "formulation.csv")
    assert len({(row["problem"], row["algorithm"]) for row in found}) == len(found) == 4
    assert all(0.3 < float(row["share"]) <= 1 for row in found)
    assert len(rows.read(tables / "formulation-summary.csv")) == 2


def test_a_whole_table_has_the_whole_share_and_nothing_else_is_measured(tables, rng):
    case = cases.load("Suzuki", tables)
    everything = case.measure(case.draw(18, rng))
    assert case.share(everything) == pytest.approx(1)
    with pytest.raises(ValueError, match="in the table"):
        case.measure(everything.assign(base="q"))
    with pytest.raises(ValueError, match="keep the constraints"):
        cases.FORMULAS["sparse mixture"].measure(
            pd.DataFrame([np.full(6, 100 / 6)], None, [*"abcdef"])
        )


def test_only_a_recipe_that_breaks_a_constraint_is_replaced(rng):
    case = cases.FORMULAS["sparse mixture"]
    X = pd.DataFrame([[50.0, 50, 0, 0, 0, 0], np.zeros(6)], None, [*"abcdef"])
    mended = case.mend(X, rng)
    assert mended.iloc[0].equals(X.iloc[0])
    assert mended.iloc[1].sum() == pytest.approx(100)
    assert np.count_nonzero(mended.iloc[1]) == 3


def test_the_summary_is_that_of_the_committed_rows():
    summary = formulation.summary(rows.read(rows.RESULTS / "formulation.csv"))
    assert len(summary) == 6
    assert summary == rows.read(rows.RESULTS / "formulation-summary.csv")


def test_costs(tmp_path):
    cost.main(["--quick", "--results", str(tmp_path)])
    assert [float(r["seconds"]) > 0 for r in rows.read(tmp_path / "formulation-cost.csv")] == [
        True
    ] * 6
