import numpy as np
import pandas as pd
import pytest

import ehvi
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
    assert peers.method.nunique() == 5
    assert (peers[peers.method == "approximate_ehvi"]["median error"] < 1e-9).all()
    pictures.estimates(peers, tmp_path / "estimates.png")
    assert (tmp_path / "estimates.png").stat().st_size


def test_each_peer_estimates_the_same_quantity(rng):
    pytest.importorskip("botorch")
    front, mean = approximate.front_of("concave", 6, 3, rng), np.full(3, 0.5)
    exact = ehvi.ehvi(mean, 0.2, front, [approximate.REF] * 3)
    peers = {approximate._botorch: 0, approximate._moocore: 10**5, approximate._sampling: 10**6}
    for prepare, setting in peers.items():
        assert prepare(front, setting)(mean, 0.2, 0) == pytest.approx(exact, rel=0.02)
