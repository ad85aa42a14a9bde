from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from ehvi._labels import aligned, labels_of

Pair = namedtuple("Pair", "b a")
ROWS = [pd.Series({"b": 2, "a": 1}), {"b": 2, "a": 1}, Pair(2, 1)]
TABLES = [
    pd.DataFrame({"b": [2, 4], "a": [1, 3]}),
    {"b": [2, 4], "a": [1, 3]},
    np.array([(2, 1), (4, 3)], dtype=[("b", float), ("a", float)]),
    [{"b": 2, "a": 1}, {"a": 3, "b": 4}],
    [Pair(2, 1), Pair(4, 3)],
    [pd.Series({"b": 2, "a": 1}), pd.Series({"a": 3, "b": 4})],
]


@pytest.mark.parametrize("given", ROWS + TABLES)
def test_every_labelled_form_is_aligned(given):
    assert labels_of(given) == ("b", "a")
    assert aligned("it", given, ["a", "b"]).tolist() in ([1, 2], [[1, 2], [3, 4]])
    with pytest.raises(ValueError, match="contradict"):
        aligned("it", given, ["a", "c"])


def test_without_labels_on_both_sides_positions_decide():
    for given, names in [([2, 1], "ab"), (ROWS[0], ()), (ROWS[0], (0, 1))]:
        assert aligned("it", given, names) is given
    assert aligned("it", pd.Series([2, 1]), ["a", "b"]).tolist() == [2, 1]
    assert aligned("it", pd.Series({1: 2, 0: 1}), [0, 1]).tolist() == [1, 2]
