"""What readers do with the page in Chromium: set limits, print it, leave it, and swipe over it."""

import re

import numpy as np
import pytest

import ehvi
from ehvi.loop.outcomes import Outcomes
from ehvi.report.tradeoffs import by_balance
from tests.helpers import sphere
from tests.report.campaigns import near_a_limit, small, spheres
from tests.report.test_browser import column, hover, limit, trace


def recommended(page):
    """Return the labels that the headline, the sentence, the card and the table recommend."""
    places = ["nav b >> nth=0", "#advice", "#choice h3", "#experiments tr.chosen td >> nth=0"]
    texts = [" ".join(page.locator(place).all_text_contents()) for place in places]
    return [re.findall(r"#\d+", text) for text in texts]


def test_there_is_one_choice_and_it_keeps_the_limits(show, rng):
    Y = sphere(rng, 25, 3).round(3)
    result = Outcomes(spheres(2, 3).result().outputs, Y)
    page, free = show(result), np.full(3, np.nan)
    front = np.flatnonzero(result.on_front)
    first = front[by_balance(Y[front], free)[0]]
    for most in (None, round(Y[first, 0] - 0.001, 3), np.quantile(Y[:, 0], 0.8).round(3), None):
        limit(page, 0, "" if most is None else str(most))
        within = front if most is None else front[Y[front, 0] <= most]
        row = within[by_balance(Y[within], free)[0]]
        assert recommended(page) == [[f"#{row + 1}"]] * 4
        assert trace(page, "balanced choice") == [tuple(Y[row, :2])]
        assert page.evaluate("byId('parallel').data.at(-1).rows") == [row]
    limit(page, 1, "-1")
    assert recommended(page) == [[]] * 4
    assert trace(page, "balanced choice") == []
    assert "there is no choice" in page.text_content("#advice")


def test_the_card_shows_an_estimate_beside_every_measurement(show):
    page = show(near_a_limit().result(), batch=0)
    card = page.text_content("#choice")
    assert re.search(r"purity≈9[56]\.\destimated; measured 94\.8, 94\.6", card)
    assert "Also run as #2" in card
    assert "94.8, 94.6" in page.text_content("tr.chosen")
    assert "must be at least 95" in page.text_content("#cautions")
    limit(page, 0, "0.35")
    assert "#1:" not in page.text_content("#cautions")


def test_a_wide_table_and_every_curve_are_printed(show, tmp_path):
    objectives = [f"objective number {k}" for k in range(6)]
    variables = [f"setting_{letter}" for letter in "abcd"]
    result = spheres(10, 6, m=4, objectives=objectives).result()
    page = show(
        result,
        batch=0,
        headers=dict(zip(result.variables, variables, strict=True)),
        columns={f"remark {j}": [f"lot-{j}-{i}" for i in range(10)] for j in range(6)},
    )
    names = page.locator("#experiments th:visible button").evaluate_all(
        "buttons => buttons.map(b => b.firstChild.data)"
    )
    cells = page.locator("#experiments td").all_text_contents()
    look = """() => addEventListener("beforeprint", () => {
        const all = (selector) => [...document.querySelectorAll(selector)];
        const box = (node) => node.getBoundingClientRect();
        window.printed = {
            right: Math.max(...all(".paper table, .chart .main-svg").map(n => box(n).right))
                - box(document.body).left,
            names: all("#tradeoffs .paper th").map(n => n.firstChild.data),
            cells: all("#tradeoffs .paper td").map(n => n.textContent),
            curves: all("details[open] .scatterlayer .trace").length,
        };
    })"""
    page.evaluate(look)
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    printed = page.evaluate("printed")
    assert printed["right"] <= (210 - 24) / 25.4 * 96  # A4 within its margins, in pixels
    assert set(printed["names"]) == set(names) >= {*objectives, *variables}
    assert set(printed["cells"]) == set(cells)
    assert printed["curves"] == 6 * 4
    assert page.locator("#experiments").is_visible()
    assert page.locator(".paper").count() == 0
    assert page.locator("details[open]").count() == 4


def test_after_back_the_boxes_and_the_table_agree(show, tmp_path):
    page = show(small().result(), batch=0)
    limit(page, 0, "80")
    page.check("#everything")
    (tmp_path / "other.html").write_text("<p>elsewhere")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    page.wait_for_timeout(200)  # a browser refills the fields after the page has loaded
    assert page.input_value("#limit-0") == "80"
    assert sorted(column(page)) == ["#4", "#5"]
    assert page.is_checked("#everything") == ("experiments" in page.text_content("#count"))
    assert recommended(page) == [["#4"]] * 4


def test_a_swipe_over_a_chart_scrolls_and_a_tap_describes(show):
    phone = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}
    page = show(small().result(), phone, batch=0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.evaluate("byId('front').scrollIntoView()")
    state = "[scrollY, byId('front').layout.xaxis.range, byId('front').layout.yaxis.range]"
    top, *ranges = page.evaluate(state)
    point = page.locator("#front .scatterlayer .point").first.bounding_box()
    page.touchscreen.tap(point["x"] + point["width"] / 2, point["y"] + point["height"] / 2)
    assert "#6" in page.locator(".hovertext").text_content()
    touch = page.context.new_cdp_session(page)
    for step in range(9):
        kind = {0: "touchStart", 8: "touchEnd"}.get(step, "touchMove")
        points = [{"x": 200 + 4 * step, "y": 330 - 30 * step}] if step < 8 else []
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_function("top => scrollY > top + 100", arg=top)
    assert page.evaluate(state)[1:] == ranges


@pytest.mark.parametrize("d", [2, 4])
def test_long_names_with_one_beginning_are_told_apart(show, d):
    start = "Total impurities by HPLC, in area per cent, after storage in the dark " * 3
    opt = ehvi.Optimizer([(0, 1)], objectives=[f"{start}for {k} weeks" for k in range(d)])
    opt.tell([[0.1], [0.9]], np.eye(d)[:2])
    page = show(opt.result(), batch=0)
    text = hover(page, page.locator("#front .scatterlayer .point").first)
    assert all(re.search(rf"{k} ?weeks", text) for k in range(d))
    titles = "#front .xtitle, #front .ytitle" if d == 2 else "#parallel .xtick text"
    assert len(set(page.locator(titles).all_text_contents())) == d
