"""What may change between two runs on one store."""

import pickle
from contextlib import nullcontext
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import ehvi
from tests.loop.problems import BOUNDS, REF, Counted, bowls

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def solvents(*choices, **options):
    return {"temp": ehvi.Real(20, 90), "solvent": ehvi.Categorical(choices, **options)}


def test_a_narrowed_range_shows_the_front_inside_it(store):
    ehvi.optimize(bowls, BOUNDS, 20, REF, store=store)
    narrow = [(-1, 2), (0.5, 1)]
    with pytest.warns(UserWarning, match=r"has changed: x1 from Real\(low=-2") as caught:
        result = ehvi.optimize(f := Counted(bowls), narrow, 28, REF, store=store)
    assert len(caught) == 1
    assert np.min(f.calls, axis=0)[1] >= 0.5
    np.testing.assert_array_equal(result.inside, result.X[:, 1] >= 0.5)
    assert result.inside[result.on_front].all()
    assert result.hypervolume == pytest.approx(ehvi.hypervolume(result.Y[result.inside], REF))
    assert result.hypervolume > ehvi.optimize(bowls, narrow, 8, REF).hypervolume
    for again in (ehvi.load(store), ehvi.optimize(bowls, narrow, 28, REF, store=store)):
        assert again.to_frame().equals(result.to_frame())
    assert result.to_frame().inside.tolist() == result.inside.tolist()
    with pytest.warns(UserWarning, match="has changed"):
        assert ehvi.optimize(bowls, BOUNDS, 28, REF, store=store).inside.all()


@pytest.mark.parametrize("described", [False, True])
def test_choices_come_and_go(store, described):
    def space(*choices):
        return solvents(*choices, descriptors={c: [len(c)] for c in choices} if described else None)

    with ehvi.Optimizer(space("water", "THF"), store=store) as opt:
        opt.tell([{"temp": 30, "solvent": s} for s in ("water", "THF")], [[0, 0], [1, 1]])
        opt.add_pending({"temp": 50, "solvent": "water"})
    with pytest.warns(UserWarning, match="has changed: solvent"):
        ehvi.Optimizer(space("DMSO", "THF"), store=store).close()
    f = Counted(lambda x: [x["temp"], 2])
    result = ehvi.optimize(f, space("DMSO", "THF"), 9, store=store)
    assert {x["solvent"] for x in f.calls} == {"DMSO", "THF"}
    assert result.X[0] == {"temp": 30, "solvent": "water"}
    assert (len(result), result.on_front[:2].tolist()) == (9, [False, True])


def test_a_running_process_learns_of_anothers_new_choice(store):
    first = ehvi.Optimizer(solvents("a", "b"), store=store)
    first.tell({"temp": 30, "solvent": "b"}, [1, 1])
    with pytest.warns(UserWarning, match="has changed"):
        second = ehvi.Optimizer(solvents("c", "a", "b"), store=store)
    second.tell({"temp": 40, "solvent": "c"}, [0, 0])
    first.tell({"temp": 50, "solvent": "a"}, [2, 2])
    assert "c" not in {x["solvent"] for x in first.ask(8)}
    assert first.result().X == second.result().X == ehvi.load(store).X
    assert [opt.result().on_front.argmax() for opt in (first, second)] == [0, 1]


def test_a_point_that_the_new_variable_cannot_hold_is_named(store):
    ehvi.Optimizer([(0, 1)], store=store).tell([0], [1, 1])
    before = store.read_bytes()
    with pytest.raises(ehvi.StoreError, match=r"cannot hold.*0\.0 is not positive"):
        ehvi.Optimizer([ehvi.Real(0.1, 1, log=True)], store=store)
    assert store.read_bytes() == before


@pytest.mark.parametrize(
    "wrong", [{"ref": [1, 1, 1]}, {"maximize": [True] * 3}, {"constraints": 2}]
)
@pytest.mark.parametrize("right", [{"ref": REF}, {}])
def test_a_mistake_before_the_first_result_is_not_kept(store, wrong, right):
    with pytest.raises(ValueError, match="y has 2 values"):
        ehvi.optimize(bowls, BOUNDS, 3, store=store, **wrong)
    assert ehvi.optimize(bowls, BOUNDS, 3, store=store, **right).Y.shape == (3, 2)
    assert ehvi.load(store).Y.shape == (3, 2)


def test_goals_are_kept_and_may_change(store):
    def campaign(target, least):
        objectives = ["yield", ehvi.Objective("pH", target=target)]
        limits = [ehvi.Limit("purity", at_least=least), ehvi.Limit("yield", at_most=100)]
        ref = {"yield": 50}
        return ehvi.Optimizer(
            [(0, 1)], ref, True, objectives=objectives, constraints=limits, store=store
        )

    opt = campaign(7, 95)
    opt.tell([[0.1], [0.2], [0.3]], [[60, 7.1, 96], [60, 8, 97], [70, 7, 90]], std={"pH": 0.0})
    result = ehvi.load(store)
    for copy in (opt.result(), pickle.loads(pickle.dumps(result))):
        assert copy.to_frame().equals(result.to_frame())
        assert (copy.hypervolume, copy.outputs) == (result.hypervolume, result.outputs)
    assert result.pareto_X.tolist() == [[0.1]]
    with pytest.warns(UserWarning, match="the targets from.*the limits from"):
        assert campaign(8, 80).result().pareto_X.tolist() == [[0.2], [0.3]]


def test_a_new_price_reaches_the_old_results(store):
    def campaign(price):
        objectives = ["loss", ehvi.Objective("cost", known=lambda x: price * x[0])]
        return ehvi.Optimizer([(0, 1)], objectives=objectives, store=store)

    campaign(10).tell([[0.5], [1], [0.2]], [[3], [2], None])
    with pytest.warns(UserWarning, match="known values of cost have changed in 2 stored results"):
        campaign(20)
    assert campaign(20).result().Y[:2].tolist() == ehvi.load(store).Y[:2].tolist()
    assert ehvi.load(store).Y[:2].tolist() == [[3, 10], [2, 20]]
    assert ehvi.load(store).predictor.problem.lost == ("functions",)


def priced(store, prices, start=0):
    stock = {"c": [0.1, 1 / 3, 0.7][start:], "price": prices[start:]}
    goals = ["yield", "purity", ehvi.Objective("cost", known="price")]
    return ehvi.Optimizer({"c": (0, 1)}, objectives=goals, candidates=stock, store=store)


def test_a_row_keeps_its_price_when_its_candidate_is_rounded_or_gone(store):
    with priced(store, [1, 2, 3]) as opt:
        opt.add_pending([{"c": 0.1}, {"c": 1 / 3}])
        opt.tell([{"c": 0.1}, {"c": 0.33}], [{"yield": 60}, [70, 95]], partial=True)
    with pytest.warns(UserWarning, match="changed in 1 stored"):
        opt = priced(store, [1, 5, 3], start=1)
    opt.tell({"c": 0.1}, {"purity": 90}, partial=True)
    assert opt.result().Y.tolist() == [[60, 90, 1], [70, 95, 5]]


def test_a_partial_row_without_a_price_does_not_bar_the_store(store):
    with ehvi.Optimizer({"c": (0, 1)}, objectives=["yield", "purity", "cost"], store=store) as opt:
        opt.tell({"c": 0.5}, {"yield": 60, "purity": 90}, partial=True)
    with priced(store, [1, 2, 3]) as opt:
        opt.correct({"c": 0.5}, {"cost": 4}, partial=True)
        assert opt.result().Y.tolist() == [[60, 90, 4]]


def test_a_loaded_noisy_result_does_not_smooth_a_known_objective(store, rng):
    cost = ehvi.Objective("cost", known=lambda x: 10 - 10 * x[0] + 3 * np.sin(40 * x[0]))
    goals = {"objectives": ["loss", cost], "constraints": [ehvi.Limit("cost", at_most=6)]}
    with ehvi.Optimizer([(0, 1)], **goals, noisy=True, store=store) as opt:
        X = rng.random((10, 1))
        opt.tell(X, X + rng.normal(0, 0.05, X.shape))
    for result in ehvi.load(store), pickle.loads(pickle.dumps(opt.result())):
        np.testing.assert_array_equal(result.feasible, result.Y[:, 1] <= 6)
        np.testing.assert_array_equal(result.pareto_Y[:, 1], result.Y[result.on_front, 1])
        assert result.hypervolume == pytest.approx(opt.result().hypervolume)


def test_a_stored_distance_is_not_taken_for_a_value(store):
    aimed = ["cost", ehvi.Objective("pH", target=7)]
    with ehvi.Optimizer([(0, 1)], [5, 1], objectives=aimed, store=store) as opt:
        opt.tell([[0], [1]], [[1, 8], [2, 7]])
    with pytest.warns(UserWarning, match="the targets"):
        opt = ehvi.Optimizer([(0, 1)], objectives=["cost", "pH"], store=store)
    assert opt.result().ref.tolist() == [5, 8.1]


def test_a_retired_choice_does_not_keep_descriptors_in_other_units(store):
    celsius = {"DMF": 153, "THF": 66, "benzene": 80}
    kelvin = {name: value + 273 for name, value in celsius.items()}
    ehvi.Optimizer(solvents(*celsius, descriptors=celsius), store=store).close()
    with pytest.raises(ehvi.StoreError, match="give them descriptors"):
        ehvi.Optimizer(solvents("DMF", "THF", descriptors=kelvin), store=store)


def test_any_number_can_be_a_stored_level(store):
    with ehvi.Optimizer({"share": ehvi.Ordinal([Fraction(1, 3), 1])}, store=store) as opt:
        assert {x["share"] for x in opt.ask(2)} == {1 / 3, 1}


def test_a_campaign_with_everything_at_once(store):
    parts, late = list("abcd"), []

    def campaign(most, *choices):
        rows = {"x": [1, 2], "y": [2, 2.5], "z": [5, 1], "w": [3, 3]}
        return ehvi.Optimizer(
            dict.fromkeys(parts, ehvi.Real(0, most, step=2.5))
            | solvents(*choices, descriptors=rows),
            ref={"pH": 4},
            objectives=[
                ehvi.Objective("yield", maximize=True),
                ehvi.Objective("pH", target=7),
                ehvi.Objective("cost", known=lambda x: x["a"] + 2 * x["b"]),
            ],
            constraints=[ehvi.Limit("purity", at_least=90)],
            known_constraints=[ehvi.Linear(parts, equals=100), ehvi.AtMost(3, parts)],
            store=store,
            n_initial=4,
        )

    for day, declared in enumerate([(60, *"xyz")] * 2 + [(50, *"wzx")] * 2):
        with pytest.warns(UserWarning, match="has changed") if day == 2 else nullcontext():
            opt = campaign(*declared)
        with opt:
            opt.tell(late, [{"purity": 100 - x["d"] / 4} for x in late], partial=True)
            X = pd.DataFrame(opt.ask(3)).round({"temp": 0})
            opt.cancel(X[2:])
            Y = pd.DataFrame({"pH": 4 + X.c / 10, "yield": X.temp / 3})
            opt.tell(X[X.columns[::-1]][:2], Y[:2], partial=True)
            late = X[:2].to_dict("records")
            assert opt.pending == []
    table = ehvi.load(store).to_frame()
    pd.testing.assert_frame_equal(table, opt.result().to_frame())
    assert table.status.tolist() == ["ok"] * 6 + ["partial"] * 2
    assert (table[parts].sum(axis=1) == 100).all() and (table[parts] == 0).any(axis=1).all()
    assert (table.cost == table.a + 2 * table.b).all() and (table.pH == 4 + table.c / 10).all()
    inside = (table[parts] <= 50).all(axis=1) & (table.solvent != "y")
    assert opt.result().inside.tolist() == inside.tolist() and inside[4:].all()
    assert table.feasible.tolist() == (table.purity >= 90).tolist()
