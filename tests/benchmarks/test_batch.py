import pytest

from benchmarks import batch, rows
from tests.helpers import ROOT


def test_each_kernel_is_timed_beside_the_baseline(tmp_path):
    batch.main(["--quick", "--results", str(tmp_path), "--baseline", str(ROOT)])
    found = rows.read(tmp_path / "batch-kernels.csv")
    assert [row["gradients"] for row in found] == ["no", "yes"]
    assert list(found[0])[-1].endswith("times the baseline")
    with pytest.raises(SystemExit):
        batch.main(["--quick", "--results", str(tmp_path), "--baseline", str(tmp_path)])
