"""The page in headless Chromium. `show` also fails on any console error and any request."""

from itertools import pairwise

import pytest

import ehvi
from ehvi.loop.outcomes import Outcomes
from tests.report.campaigns import of_every_kind, small, spheres, told


def column(page, k=0):
    cells = page.locator(f"#experiments tbody td:nth-child({k + 1})").all_text_contents()
    return [cell.removesuffix(" ⚠").removesuffix(" ★") for cell in cells]


def trace(page, name, chart="front"):
    traces = page.evaluate(
        "id => document.getElementById(id).data.map(t => [t.name, t.x, t.y])", chart
    )
    return next((list(zip(x, y, strict=True)) for title, x, y in traces if title == name), [])


def hover(page, point):
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)
    return page.locator(".hovertext").text_content()


def limit(page, k, text):
    page.fill(f"#limit-{k}", text)
    page.evaluate("new Promise(requestAnimationFrame)")


def test_hover_filter_and_sort(show):
    labels = [f"row {i}" for i in range(2, 9)]
    page = show(small().result(), labels=labels, columns={"batch": list("ABCDEFG")})
    assert trace(page, "balanced choice") == [(70, 4)]
    assert sorted(trace(page, "dominated")) == [(20, 10), (40, 7)]
    text = hover(page, page.locator("#front .scatterlayer .point").first)
    for part in (
        "row 7 · dominated",
        "yield: 40",
        "cost: 7",
        "temp: 90",
        "solvent: water",
        "batch: F",
    ):
        assert part in text

    assert page.locator("tr.chosen td").first.text_content() == "row 4 ★"
    page.click("th button:has-text('cost')")
    assert column(page, 2) == ["1", "2", "4", "9", "12"]
    page.click("th button:has-text('cost')")
    assert column(page) == ["row 6", "row 5", "row 4", "row 3", "row 2"]

    limit(page, 0, "45")
    limit(page, 1, "9")
    assert column(page) == ["row 5", "row 4", "row 3"]
    assert sorted(trace(page, "beyond your limits")) == [(10, 1), (90, 12)]
    assert "3 of the 5" in page.text_content("#count")
    page.locator("input[type=range]").first.press("End")
    page.evaluate("new Promise(requestAnimationFrame)")
    assert page.input_value("#limit-0") == "90"
    assert column(page) == []

    page.click("#reset")
    page.check("#everything")
    page.click("th button:has-text('solvent')")
    assert column(page, 4) == ["ethanol"] * 2 + ["toluene"] * 2 + ["water"] * 3


@pytest.mark.filterwarnings("ignore:.*outside")
def test_rows_in_every_state(show):
    page = show(of_every_kind().result())
    assert sorted(column(page)) == ["#1", "#2", "#3"]
    limit(page, 1, "0.5")  # pH 6.5 and 7.5 are as near as each other
    assert sorted(column(page)) == ["#1", "#2", "#3"]
    limit(page, 1, "0.2")
    assert column(page, 2) == ["7.2"]
    page.click("#reset")
    page.check("#everything")
    states = ["dominated", "breaks a limit", "outside the space", "partial", "failed", "pending"]
    assert column(page, 8) == ["best trade-off"] * 3 + states
    assert column(page, 7)[7] == "RuntimeError: it boiled over"
    for _ in range(2):
        page.click("th button:has-text('pH')")
        assert column(page, 2)[-3:] == [""] * 3
    assert trace(page, "partial") == []
    page.select_option("#axis-y", "cost")
    assert trace(page, "partial") == [(30, 3)]
    assert page.locator("#axis-colour").evaluate("s => s.value") == "pH"


def test_users_text_stays_text(show):
    texts = [
        "</script><script>alert(1)</script>",
        "<img src=x onerror=alert(2)>",
        "<b>R&amp;D</b> <!--",
        "{{ 7 * 7 }} %{x} $a$ \u2028'\"\\",
        '<a href="x">产率</a>',
    ]
    space = {texts[3]: (0, 1), texts[4]: ehvi.Categorical(texts)}
    opt = ehvi.Optimizer(space, objectives=texts[:3], seed=0)
    for i in range(10):
        opt.tell({texts[3]: i / 9, texts[4]: texts[i % 5]}, [i, 9 - i, (i - 4) ** 2])
    opt.tell({texts[3]: 0.5, texts[4]: texts[0]}, ValueError(texts[1]))
    page = show(
        opt.result(),
        title=texts[0],
        labels=[texts[1]] * 11,
        columns={texts[0]: [texts[2]] * 11},
        notes=texts,
    )
    assert page.title() == page.text_content("h1") == texts[0]
    assert page.locator("header > p").all_text_contents()[1:] == texts
    headings = page.locator("#experiments th button").evaluate_all(
        "b => b.map(x => x.firstChild.data)"
    )
    assert headings[1:7] == [*texts, texts[0]]
    assert set(column(page, 5)) == set(texts)
    assert page.locator("#front .xtitle").text_content().startswith(texts[0])
    text = hover(page, page.locator("#front .scatterlayer .point").first)
    assert texts[1] in text
    assert texts[2] in text
    assert "%{x} $a$" in text
    # Plotly 6.0 makes its own buttons of anchors.
    assert page.locator("img, section a:not(.modebar-btn), b b").count() == 0
    assert page.locator("script").count() == 8


@pytest.mark.parametrize("d", [6, 10])
def test_many_long_names_do_not_overlap(show, d):
    names = [
        f"拉伸强度与断裂伸长率之比{k}" if k % 2 else f"Total_impurities after {k} weeks (area %)"
        for k in range(d)
    ]
    result = spheres(12, d, m=2, objectives=names).result()
    page = show(result, batch=0)
    boxes = [tick.bounding_box() for tick in page.locator("#parallel .xtick text").all()]
    assert len(boxes) == d
    assert all(a["x"] + a["width"] < b["x"] for a, b in pairwise(boxes))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    chosen = page.locator("tr.chosen td").first.text_content().removesuffix(" ★")
    assert hover(page, page.locator("#parallel .scatterlayer .point").last).startswith("#")
    assert len(page.get_attribute("#followed", "points").split()) == d
    assert result.on_front[int(chosen[1:]) - 1]
    last = page.locator("details").last
    last.locator("summary").click()
    if d == 10:
        last.locator(".js-plotly-plot").nth(1).wait_for()


def test_pages_with_little_to_show(show):
    empty = ehvi.Optimizer([(0, 1)])
    assert "There are no results yet" in show(empty.result()).text_content("#tradeoffs")
    empty.tell(0.5, None)
    empty.ask()
    assert column(show(empty.result())) == ["#1", "pending 1"]

    single = told(lambda a, b: [a + b], 9, m=2, maximize=True).result()
    page = show(single)
    assert trace(page, "best") == [(single.Y.argmax() + 1, single.Y.max())]

    result = small().result()
    assert len(column(show(Outcomes(result.outputs, result.Y)))) == 5
