from benchmarks import optuna_spaces, rows


def test_every_space_gets_a_row(tmp_path):
    optuna_spaces.main(["--quick", "--results", str(tmp_path)])
    found = rows.read(tmp_path / "optuna_spaces-medians.csv")
    assert [row["space"] for row in found] == list(optuna_spaces.SPACES)
    assert sum(float(row["EHVISampler"]) for row in found) > 0
