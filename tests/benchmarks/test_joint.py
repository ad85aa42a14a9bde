from benchmarks import joint, rows


def test_the_quick_form(tmp_path):
    joint.main(["--quick", "--results", str(tmp_path)])
    assert len(rows.read(tmp_path / "joint-coverage.csv")) == 4
    assert 0 < float(rows.read(tmp_path / "joint-times.csv")[0]["error, %"]) < 1
