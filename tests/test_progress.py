"""Long work shows a bar, but only on a terminal."""

import io
import sys

import numpy as np
import pytest

import ehvi
from ehvi import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, rng, stream, delay=0, silent=False):
    monkeypatch.setattr(_progress, "DELAY", delay)
    monkeypatch.setattr(sys, "stderr", stream)
    X, optimizer = rng.random((8, 2)), ehvi.Optimizer([(0, 1)] * 2)
    optimizer.tell(X, np.sin(3 * X))
    with _progress.silenced(silent):
        optimizer.ask(2)
    return stream and stream.getvalue()


def test_fits_and_batches_show_their_progress(monkeypatch, rng):
    text = shown(monkeypatch, rng, Terminal())
    assert "fitting the models: 0/2" in text
    assert "proposing: 0/2" in text


@pytest.mark.parametrize(
    ("stream", "options"),
    [
        (io.StringIO, {}),
        (lambda: None, {}),
        (Terminal, {"delay": 600}),
        (Terminal, {"silent": True}),
    ],
    ids=["file", "no stream", "quick", "silenced"],
)
def test_otherwise_nothing_is_written(monkeypatch, rng, stream, options):
    assert not shown(monkeypatch, rng, stream(), **options)
