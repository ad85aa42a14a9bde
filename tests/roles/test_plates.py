import numpy as np
import pytest

import ehvi

SPACE = {"temp": ehvi.Real(20, 100, step=1), "a": (0, 1), "gas": ehvi.Categorical(["air", "argon"])}


def well(x):
    miss = ((x["temp"] - 43) / 40) ** 2 + 0.2 * (x["gas"] == "air")
    return [miss + x["a"] ** 2, miss + (1 - x["a"]) ** 2]


def test_plates_share_a_value_and_find_the_best():
    opt, temps = ehvi.Optimizer(SPACE), []
    for _ in range(5):
        opt.tell(X := opt.ask(8, same=["temp"]), [well(x) for x in X])
        (temp,) = {x["temp"] for x in X}
        assert len({(x["a"], x["gas"]) for x in X}) == 8
        temps.append(temp)
    assert np.abs(np.subtract(temps, 43)).min() <= 4


@pytest.mark.parametrize("same", [{"temp": 2}, {"temp": 3, "gas": 1}, {"gas": 5}])
def test_a_few_values_a_batch(same):
    opt = ehvi.Optimizer(SPACE, noisy=True)
    for _ in range(2):
        opt.tell(X := opt.ask(9, same=same), [well(x) for x in X])
        assert len(X) == 9
        assert all(len({x[name] for x in X}) <= count for name, count in same.items())
    assert len({x["temp"] for x in opt.result().X}) > 1


def test_a_plate_of_mixtures():
    opt = ehvi.Optimizer(
        dict.fromkeys("abc", (0, 1)), known_constraints=ehvi.Linear([*"abc"], equals=1)
    )
    for _ in range(3):
        opt.tell(X := opt.ask(5, same="a"), [[x["a"] + x["b"] ** 2, x["c"] ** 2] for x in X])
        assert (len(X), len({x["a"] for x in X})) == (5, 1)
        assert [sum(x.values()) for x in X] == pytest.approx([1] * 5)


def test_a_plate_goes_where_candidates_can_fill_it():
    listed = [{"temp": 43, "a": 0.5, "gas": "argon"}]
    listed += [{"temp": t, "a": a / 4, "gas": "air"} for t in (20, 70, 90) for a in range(4)]
    opt = ehvi.Optimizer(SPACE, candidates=listed, n_initial=4)
    for _ in range(3):
        opt.tell(X := opt.ask(4, same=["temp"]), [well(x) for x in X])
        assert (len(X), len({x["temp"] for x in X})) == (4, 1)
    assert opt.ask(4, same=["temp"]) == listed[:1]
    with pytest.raises(ehvi.SpaceExhausted):
        opt.ask(4, same=["temp"])


def test_the_first_plate_follows_the_seed():
    asked = [ehvi.Optimizer(SPACE, seed=seed).ask(2, same=["a"])[0]["a"] for seed in (0, 1, 0)]
    assert asked[0] == asked[2] != asked[1]
