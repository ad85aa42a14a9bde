import pandas as pd
import pytest

from benchmarks import approximate
from benchmarks.report import pictures


def test_the_quick_form(tmp_path):
    pytest.importorskip("botorch")
    approximate.main(["--quick", "--results", str(tmp_path)])
    coverage, times, peers = (
        pd.read_csv(tmp_path / f"approximate-{part}.csv") for part in ("coverage", "times", "peers")
    )
    assert (coverage["worst miss, in rtol"] < 5).all()
    assert len(times) == 3
    assert (peers[peers.prediction == "wide"]["median error"] < 1).all()
    pictures.estimates(peers, tmp_path / "estimates.png")
    assert (tmp_path / "estimates.png").stat().st_size
