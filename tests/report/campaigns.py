"""Small results whose pages are known."""

from itertools import product

import numpy as np

import ehvi

# temperature, solvent, yield, cost. The first five are the front, and the third is balanced.
RUNS = [
    (20, "water", 10.0, 1.0),
    (35, "water", 45.0, 2.0),
    (50, "ethanol", 70.0, 4.0),
    (65, "ethanol", 85.0, 9.0),
    (80, "toluene", 90.0, 12.0),
    (90, "water", 40.0, 7.0),
    (25, "toluene", 20.0, 10.0),
]
SPACE = {"temp": (20, 90), "solvent": ehvi.Categorical(["water", "ethanol", "toluene"])}


def small(**options):
    opt = ehvi.Optimizer(SPACE, objectives=["yield", "cost"], maximize=[True, False], **options)
    for temp, solvent, *y in RUNS:
        opt.tell({"temp": temp, "solvent": solvent}, y)
    return opt


def told(function, n, m=3, seed=0, **options):
    """An optimiser that knows n random points of the unit cube."""
    X = np.random.default_rng(seed).random((n, m))
    opt = ehvi.Optimizer([(0, 1)] * m, seed=0, **options)
    opt.tell(X, np.column_stack(function(*X.T)))
    return opt


def spheres(n, d, m=3, **options):
    centres = np.random.default_rng(1).random((d, m))
    return told(
        lambda *x: [((np.transpose(x) - c) ** 2).sum(axis=1) for c in centres], n, m, **options
    )


def of_every_kind():
    """A target, a known objective, a limit, and a row in every state."""
    opt = ehvi.Optimizer(
        {"a": (0, 1), "b": (0, 1)},
        objectives=[
            ehvi.Objective("yield", maximize=True),
            ehvi.Objective("pH", target=7),
            ehvi.Objective("cost", known=lambda x: 10 * x["a"]),
        ],
        constraints=[ehvi.Limit("purity", at_least=95)],
        seed=0,
    )

    def run(a, b, **changes):
        y = {"yield": 100 * a, "pH": 4 + 5 * b, "purity": 100 - 6 * a} | changes
        opt.tell({"a": a, "b": b}, y, partial=bool(changes))

    for a, b in [(0.2, 0.5), (0.5, 0.7), (0.8, 0.64), (0.5, 0.1), (0.9, 0.6), (1.5, 0.6)]:
        run(a, b)
    run(0.3, 0.3, pH=np.nan)
    opt.tell({"a": 0.1, "b": 0.9}, RuntimeError("it boiled over"))
    opt.add_pending({"a": 0.6, "b": 0.6})
    return opt


def near_a_limit():
    """Noisy, with a purity limit of 95. The balanced recipe, rows 0 and 1, measured less."""
    opt = ehvi.Optimizer(
        {"a": (0, 1)},
        objectives=["cost", "waste"],
        constraints=[ehvi.Limit("purity", at_least=95)],
        noisy=True,
        seed=0,
    )
    for purity in (94.8, 94.6):
        opt.tell({"a": 0.5}, {"cost": 0.5, "waste": 0.5, "purity": purity})
    for a, purity in product([0, 0.1, 0.2, 0.3, 0.7, 0.8, 0.9, 1], [95.1, 96.2, 97.3]):
        opt.tell({"a": a}, {"cost": a, "waste": 1 - a, "purity": purity})
    return opt


def with_roles(rng, d=2):
    """12 rows of an old task, 8 on a coarse mesh, 10 that count, and one outside the ranges."""
    space = {
        "a": (0, 1),
        "hum": (20, 80),
        "substrate": ehvi.Task(["old", "new"], current="new"),
        "mesh": ehvi.Fidelity({"coarse": 0.25, "fine": 1}),
    }
    opt = ehvi.Optimizer(space, objectives=["cost", "waste", "time"][:d], context=["hum"], seed=0)
    rows = [("old", "fine")] * 12 + [("new", "coarse")] * 8 + [("new", "fine")] * 11
    for i, (substrate, mesh) in enumerate(rows):
        a, hum = 1.2 if i == 20 else rng.random(), 47 if i == 30 else round(rng.uniform(20, 80))
        y = np.array([a + hum / 100, (1 - a) ** 2, np.cos(5 * a)])[:d]
        y = 2 * y + 1 if substrate == "old" else y - 0.2 * (mesh == "coarse")
        opt.tell({"a": a, "hum": hum, "substrate": substrate, "mesh": mesh}, y)
    return opt
