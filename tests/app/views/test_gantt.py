"""The chart shows the schedule as it is, and names stay text in every format."""

from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from results import listed_result

from flowcert import InputError, Instance
from flowcert.shop.first_schedule import first_schedule
from flowcert.views.chart import chart_of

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
    assert chart.rows == [(0, 1), (1, 1), (1, 2)]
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
    for html in ((tmp_path / "plan.html").read_text("utf-8"), result._repr_html_()):
        tags, parser = [], HTMLParser()
        parser.handle_starttag = lambda tag, _, tags=tags: tags.append(tag)
        parser.feed(html)
        assert "svg" in tags
        assert not {"script", "img", "link"} & set(tags)
        assert "&lt;script&gt;" in html


def test_a_single_operation_and_a_stage_that_nobody_visits_are_drawn():
    html = listed_result(Instance([[1, 0]], [1, 20], due=[-3]))._repr_html_()
    assert "J1 on S1/1, 0 to 1; due -3, 4 late" in html


def test_a_shop_with_many_machines_shows_only_those_in_use():
    shop = Instance([[1], [1]], [500])
    assert len(chart_of(shop, first_schedule(shop)).rows) == 2


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg, \.pdf, \.html"):
        listed_result(SHOP).write_gantt(tmp_path / "plan.doc")
