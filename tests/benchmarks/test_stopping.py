from benchmarks import rows, stopping


def test_a_run_is_replayed_once(tmp_path):
    for count in (2, 4):
        stopping.main(["--quick", "--results", str(tmp_path)])
        found = rows.read(tmp_path / "stopping.csv")
        assert len({(row["problem"], row["stop_below"]) for row in found}) == len(found) == count
    assert rows.read(tmp_path / "stopping-summary.csv")[0]["runs stopped"] == "0 of 2"


def test_a_stop_is_too_early_if_the_rest_gained_more_than_the_threshold():
    row = {"stop_below": "0.001", "budget": "100", "stop": "50", "at_stop": "100"}
    assert [stopping.too_early(row | {"at_budget": end}) for end in ("104", "106")] == [False, True]
