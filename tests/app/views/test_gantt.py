"""The chart shows the schedule as it is, and names stay text in every format."""

from html.parser import HTMLParser
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from results import listed_result

from flowcert import InputError, Instance
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.generators.factory_design import factory_shop
from flowcert.views.chart import chart_of
from flowcert.views.colours import family_colours
from flowcert.views.due_strip import LABEL_PITCH, place_due_labels

NAMES = [r"$\oops{$", "<script>", "a&b\x1b", "订单"]
SHOP = Instance(
    [[4, 2], [4, 2], [4, 2], [4, 0]],
    [1, 2],
    due=[10, 10, 13, None],
    batch=["$x^$", "$x^$", None, None],
    first_setups=[None, [[1] * 4, [0] * 4]],
    job_names=NAMES,
    stage_names=["$_$", "</svg><img>"],
    name="</title>$^$",
)


def test_the_chart_marks_setups_batches_and_lateness():
    chart = chart_of(SHOP, first_schedule(SHOP))
    assert [(row.stage, row.machine) for row in chart.rows] == [(0, 0), (1, 0), (1, 1)]
    assert len(chart.operations) == 7
    assert chart.batches == [("$x^$", 0, 0, 8)]
    assert chart.setups == [(0, 1, 7, 8)]
    assert (chart.due, chart.lateness) == ({0: 10, 1: 10, 2: 13}, {2: 1})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "magic"), [("plan.PNG", b"\x89PNG"), ("plan.pdf", b"%PDF")])
def test_names_are_not_typeset_as_mathematics(tmp_path, name, magic):
    listed_result(SHOP).write_gantt(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_the_svg_holds_names_as_text_and_a_tooltip_per_operation(tmp_path):
    listed_result(SHOP).write_gantt(tmp_path / "plan.svg")
    root = ElementTree.parse(tmp_path / "plan.svg")
    assert {*NAMES[:2], "a&b\\x1b", "订单"} <= {text.text for text in root.iterfind(".//{*}text")}
    tooltips = [title.text for title in root.iterfind(".//{*}title")]
    assert len(tooltips) == 7
    assert "a&b\\x1b on $_$/1, 8 to 12; due 13, 1 late" in tooltips


def test_no_name_becomes_markup_in_a_page_or_a_notebook(tmp_path):
    result = listed_result(SHOP)
    result.write_gantt(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    for html, own_scripts in ((page, 2), (result._repr_html_(), 0)):
        tags, parser = [], HTMLParser()
        parser.handle_starttag = lambda tag, _, tags=tags: tags.append(tag)
        parser.feed(html)
        assert "svg" in tags
        assert not {"img", "link"} & set(tags)
        assert tags.count("script") == own_scripts
        assert "&lt;script&gt;" in html


def test_a_single_operation_and_a_stage_that_nobody_visits_are_drawn():
    html = listed_result(Instance([[1, 0]], [1, 20], due=[-3]))._repr_html_()
    assert "J1 on S1/1, 0 to 1; due -3, 4 late" in html


def test_a_shop_with_many_machines_shows_only_those_in_use():
    shop = Instance([[1], [1]], [500])
    assert len(chart_of(shop, first_schedule(shop)).rows) == 2


def test_a_dated_chart_has_dates_closures_and_each_machines_own_changeover():
    shop = Instance(
        [[7], [7], [2], [2]],
        [2],
        due=[8, 8, 9, 20],
        family=["red", "red", "white", "white"],
        changeovers=[[{"red": {"white": 1}}, {"red": {"white": 2}}]],
        machine_names=[["Jet", "Vat"]],
        start="2025-03-07 06:00",
        unit="hours",
        shifts="Mon-Fri 06:00-14:00",
    )
    chart = chart_of(shop, first_schedule(shop))
    assert chart.setups == [(2, 0, 7, 8), (3, 1, 7, 9)]
    assert [(each.at, each.closes.day, each.opens.day) for each in chart.closures] == [(8, 7, 10)]
    html = listed_result(shop)._repr_html_()
    assert "J3 on S1/Jet, Mon 2025-03-10 06:00 to 08:00; due Mon 2025-03-10 07:00, 1 h late" in html
    assert "J1 · Fri 7 Mar 14:00" in html
    assert family_colours(shop)["white"] == "#ffffff"


@pytest.mark.parametrize(("width", "named"), [(1700, 200), (850, 100)])
def test_due_labels_keep_their_distance_and_the_order_of_their_dates(width, named):
    shop = factory_shop(200, 2)
    chart = chart_of(shop, first_schedule(shop))
    labels = place_due_labels(shop, chart, width)
    assert len(labels) == named and 0 < labels[0].x < labels[-1].x < width
    for one, other in pairwise(labels):
        assert other.x - one.x > LABEL_PITCH - 1e-6
        assert chart.due[one.job] <= chart.due[other.job]


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg, \.pdf, \.html"):
        listed_result(SHOP).write_gantt(tmp_path / "plan.doc")
