"""What may change between two runs on one store."""

import pickle

import numpy as np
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
    assert ehvi.load(store).forecast.problem.lost == ("functions",)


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
