"""Context, plates, related campaigns and fidelities, with a simulated lab between the commands."""

import csv
from pathlib import Path

import pytest

from ehvi import Fidelity, Optimizer, report
from tests.cli.sheets import GOALS


def run_the_experiments(path, measure):
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    for row in rows:
        row["yield"] = row["yield"] or round(measure(row), 2)
        if "cost" in row:
            row["cost"] = float(row["temp"]) / 10
    Path(path).write_text(
        "".join(",".join(map(str, r)) + "\n" for r in [rows[0], *map(dict.values, rows)])
    )
    return rows


def peak(row, best=60.0):
    return 90 - (float(row["temp"]) - best) ** 2 / 30


def humid(row):
    return peak(row, 30 + float(row["hum"]) / 2)


def test_the_best_setting_follows_the_context(ehvi):
    assert (
        "--given hum=VALUE"
        in ehvi("init a.csv --maximize yield --vary temp=20:90 --context hum").err
    )
    assert "hum is context, so say its value" in ehvi("suggest a.csv").err
    for hum in (47.3, 10, 90, 65):
        assert ehvi(f"suggest a.csv -n 4 --append --given hum={hum}").numbers("hum") == [hum] * 4
        run_the_experiments("a.csv", humid)
    assert ehvi("suggest a.csv --given hum=30").numbers("temp") == pytest.approx([45], abs=3)
    assert "the front is for hum = 65" in ehvi("front a.csv").err
    done = ehvi("front a.csv --given hum=30")
    assert "the front is for hum = 30" in done.err
    true = [humid(row | {"hum": 30}) for row in done.rows]
    assert done.numbers("estimated yield") == pytest.approx(true, abs=1)


def test_a_fixed_value_that_changes_each_day_advances(table, ehvi):
    table("temp,hum,yield\n")
    line = "suggest runs.csv --maximize yield --vary temp=20:90 -n 4 --append"
    for hum in (47, 52, 40):
        ehvi(f"{line} --vary hum={hum}:{hum}")
        rows = run_the_experiments("runs.csv", humid)
    assert len({row["temp"] for row in rows}) > 8
    assert min(abs(float(row["temp"]) - 50) for row in rows[8:]) <= 4


def test_a_new_day_is_a_new_choice(table, ehvi):
    table("temp,day,yield\n30,Mon,1\n50,Mon,3\n70,Tue,2\n")
    line = "suggest runs.csv --maximize yield --vary temp=20:90 --context"
    assert ehvi(f"{line} day --given day=Wed").rows[0]["day"] == "Wed"
    assert ehvi(f"{line} day --given day=tue").rows[0]["day"] == "Tue"
    assert "'Wde' is not among" in ehvi(f"{line} day=Mon,Wed --given day=Wde").refusal


def test_a_front_says_that_it_holds_no_setting(front):
    said = front("x,yield,cost\n1,2,3\n", "--vary x=0:9 --given x=5").err
    assert "x is no context, so its given value holds for suggestions" in said


def test_a_plate_shares_values_as_written(suggest):
    flags = "--vary temp=20:90 --vary conc=0.001:1:log --vary A=0:100 --vary B=0:100 --vary C=0:100"
    flags += " --mixture A,B,C=100 --given A=12.5 --same temp=2 --same conc -n 6 --append"
    done = suggest("temp,conc,A,B,C,yield,cost\n", flags)
    assert [len(set(done.numbers(name))) for name in ("temp", "conc", "B")] == [2, 1, 6]
    assert done.numbers("A") == [12.5] * 6
    assert [*map(sum, zip(*map(done.numbers, "ABC"), strict=True))] == pytest.approx([100] * 6)


OLD = "temp,yield,cost\n" + "".join(f"{t},{peak({'temp': t})},{t / 10}\n" for t in range(20, 91, 7))


@pytest.mark.parametrize("how", ["--earlier old.csv", "--task substrate=B"])
def test_a_related_campaign_helps_but_is_not_on_the_front(table, ehvi, monkeypatch, how):
    table(OLD, "old.csv")
    if "task" in how:
        table("substrate," + OLD.strip().replace("\n", "\nA,") + "\n", "new.csv")
    assert ehvi(f"init new.csv {GOALS} --vary temp=20:90 {how}").code == 0
    assert ehvi("front new.csv").rows == []
    for _ in range(2):
        ehvi("suggest new.csv -n 4 --append")
        rows = run_the_experiments("new.csv", lambda row: peak(row) / 2 + 5)
    assert {row.get("substrate", "B") for row in rows[-8:]} == {"B"}
    done = ehvi("front new.csv")
    assert 45 < max(done.numbers("yield")) <= 50
    assert ("for substrate = B" if "task" in how else "for campaign = new.csv") in done.err
    assert "(11 rows): cut the error in yield" in done.err
    seen = {}
    monkeypatch.setattr(report, "write", lambda result, _, **options: seen.update(options))
    ehvi("report new.csv")
    assert seen["labels"][10:12] == (
        ["row 12", "row 13"] if "task" in how else ["old.csv row 12", "row 2"]
    )


def test_only_the_dearest_level_makes_the_front(ehvi):
    ehvi(f"init a.csv {GOALS} --vary temp=20:90 --fidelity mesh=coarse:0.1,fine:1")
    for count in (8, 4):
        done = ehvi(f"suggest a.csv -n {count} --append")
        cost = sum(1 if row["mesh"] == "fine" else 0.1 for row in done.rows)
        assert f"these cost {cost:.6g} together" in done.err
        rows = run_the_experiments("a.csv", lambda row: peak(row) + 20 * (row["mesh"] == "coarse"))
    assert {row["mesh"] for row in rows} == {"coarse", "fine"}
    done = ehvi("front a.csv")
    assert {row["mesh"] for row in done.rows} == {"fine"}
    assert "the front is for mesh = fine\nmesh = coarse (" in done.err
    assert ehvi("predict a.csv temp=50").rows[0]["mesh"] == "fine"
    assert "also has 'coarse'" in ehvi("front a.csv --fidelity mesh=medium:1,fine:2").refusal


def test_candidates_may_lack_the_context(table, ehvi):
    table("ligand,cost\nL1,1\nL2,2\n", "stock.csv")
    table("ligand,hum,yield,cost\nL1,40,5,\n")
    line = f"suggest runs.csv {GOALS} --vary ligand --context hum -n 2"
    line += " --candidates stock.csv --known cost"
    assert [row["ligand"] for row in ehvi(f"{line} --given hum=40").rows] == ["L2"]
    done = ehvi(f"{line} --given hum=60 --append")
    assert sorted(Path("runs.csv").read_text().split()[2:]) == ["L1,60,,1", "L2,60,,2"], done.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary sub=B", "it is a task, so change it by --task"),
        ("--given sub=B", "so say --task sub=B"),
        ("--vary hum=5:5", "hum is context"),
        ("--given hum=5 --given temp=200", "outside"),
        ("--given hmu=5", "it must be one of"),
        ("--given hum=wet", "--given hum: 'wet' is not a number"),
        ("--given hum=5 --same hum", "--same hum: it must be a setting"),
        ("--fidelity mesh=coarse,fine", "give each level its cost"),
        ("--fidelity mesh=a:1,b:1", "one alone the highest"),
        ("--given hum=5 --earlier a.csv", "read already"),
    ],
)
def test_slips(ehvi, flags, message):
    assert ehvi(f"init a.csv {GOALS} --vary temp=20:90 --task sub=A --context hum=0:100").code == 0
    done = ehvi(f"suggest a.csv {flags}")
    assert (done.code, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize("header", ["time", "time (min)"])
def test_an_earlier_table_in_another_unit_of_time(table, ehvi, monkeypatch, header):
    table(f"{header},yield,cost\n45 min,50,1\n90 min,60,2\n", "new.csv")
    line = f"report new.csv {GOALS} --vary time=10:120 --earlier old.csv"
    table("time,yield,cost\n0.5 h,50,1\n1 h,60,2\n", "old.csv")
    assert "is in h, but the campaign counts in min" in ehvi(line).refusal
    table("time (min),yield,cost\n0.5 h,50,1\n1 h,60,2\n", "old.csv")
    written = []
    monkeypatch.setattr(report, "write", lambda result, *_, **options: written.append(result))
    ehvi(line)
    assert [next(iter(x.values())) for x in written[0].X] == [30, 60, 45, 90]


def test_repeats_that_differ_in_an_earlier_table_are_named(table, ehvi):
    table("temp,yield,cost\n30,50,1\n40,60,2\n30,55,1\n", "old.csv")
    table("temp,yield,cost\n30,20,1\n", "new.csv")
    line = f"suggest new.csv {GOALS} --vary temp=20:90 --earlier old.csv"
    assert "old.csv: repeated experiments have different results (rows 2, 4)" in ehvi(line).err
    assert "repeated" not in ehvi(f"{line} --noisy").err


def test_an_earlier_store_lends_its_dearest_level_with_its_errors(table, ehvi, monkeypatch):
    space = {"temp": (20, 90), "mesh": Fidelity({"coarse": 0.1, "fine": 1})}
    with Optimizer(space, objectives=["cost", "yield"], store="old.db") as opt:
        for temp, mesh in [(30, "coarse"), (40, "fine"), (50, "coarse"), (60, "fine")]:
            opt.tell({"temp": temp, "mesh": mesh}, {"cost": 1, "yield": (temp, 0.5)})
    table("temp,yield,cost\n35,20,1\n", "new.csv")
    written = []
    monkeypatch.setattr(report, "write", lambda result, *_, **options: written.append(result))
    done = ehvi(f"report new.csv {GOALS} --vary temp=20:90 --earlier old.db")
    assert "2 finished evaluations with mesh = fine; left out 2 more" in done.err
    assert written[0].Y[:, 0].tolist() == [40, 60, 20]
    assert written[0].std[:2, 0].tolist() == [0.5, 0.5]
