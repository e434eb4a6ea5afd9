"""The plan's page in a real browser. Skipped without Playwright and a Chromium on the PATH."""

import shutil
from itertools import pairwise

import pytest
from results import listed_result

from flowcert import Instance
from flowcert.shop.generators.factory_design import factory_shop

HOSTILE = "</script><img src=x onerror=alert(1)>"
# From Friday morning. B waits for A and a changeover, and so runs over the weekend.
SHOP = Instance(
    [[3, 2], [6, 1], [1, 1]],
    [1, 1],
    due=[8, 9, 14],
    family=["red", "<b>", "<b>"],
    changeovers=[{"red": {"<b>": 1}}, None],
    job_names=["A-1", "B-2", HOSTILE],
    stage_names=["dye", "<!--"],
    machine_names=[["Jet"], None],
    start="2025-03-07 06:00",
    unit="hours",
    shifts="Mon-Fri 06:00-14:00",
)


@pytest.fixture(scope="module")
def tab():
    api = pytest.importorskip("playwright.sync_api")
    found = [*filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))]
    if not found:
        pytest.skip("there is no Chromium")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found[0])
        yield browser.new_page(viewport={"width": 1300, "height": 800}, offline=True)
        browser.close()


@pytest.fixture
def opened(tab, tmp_path):
    """Opens a shop's page, and fails the test if the page reports an error or fetches anything."""
    events = []
    for kind in ("pageerror", "console", "dialog", "request"):
        tab.on(kind, lambda event: events.append(event))

    def open_page(shop):
        listed_result(shop).write_gantt(tmp_path / "plan.html")
        tab.goto((tmp_path / "plan.html").as_uri())
        return tab

    yield open_page
    assert len(events) == 1, events  # the request for the page itself


def point_at(page, selector):
    box = page.locator(selector).first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.inner_text("#tooltip")


def test_a_planner_can_search_follow_a_route_and_zoom(opened):
    page = opened(SHOP)
    assert "Fri 2025-03-07 14:00 to Mon 2025-03-10 06:00" in point_at(page, ".closed")
    assert "changeover from red to <b>" in point_at(page, ".setup")
    page.fill("#search", "b-2")
    assert page.locator(".bar.chosen").count() == 3  # the first operation is cut by the weekend
    assert page.locator(".bar:not(.chosen):not(.dim)").count() == 0
    assert page.locator(".route").count() == page.locator("#orders tbody tr:visible").count() == 1
    assert "dye/Jet\tFri 2025-03-07 10:00 to Mon 2025-03-10 08:00" in page.inner_text("#route")
    page.check("#hide-closed")
    assert (page.locator(".closed").count(), page.locator(".bar.chosen").count()) == (0, 2)
    before = page.locator(".bar.chosen").first.bounding_box()["width"]
    page.click("#zoom-in")
    assert page.locator(".bar.chosen").first.bounding_box()["width"] == pytest.approx(
        2 * before, 0.01
    )
    page.click("#fit")
    page.fill("#search", "")
    assert HOSTILE in point_at(page, ".bar[data-job='2']")
    page.mouse.down()
    page.mouse.up()
    assert page.inner_text("#selection").startswith(HOSTILE)
    assert page.locator("img, b").count() == 0


def test_due_labels_of_200_jobs_neither_overlap_nor_cross(opened):
    page = opened(factory_shop(200, 3))
    boxes = page.eval_on_selector_all(
        ".due", "all => all.map(e => e.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) > 80
    assert all(one["right"] <= other["left"] + 0.5 for one, other in pairwise(boxes))
    for end in ("x1", "x2"):
        places = page.eval_on_selector_all(".leader", f"all => all.map(e => e.{end}.baseVal.value)")
        assert places == sorted(places)
