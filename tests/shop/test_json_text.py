"""JSON is read exactly, and what cannot be trusted is refused."""

from decimal import Decimal

import pytest

from flowcert import InputError
from flowcert.shop.json_text import parse_json


def test_decimals_keep_their_digits():
    assert parse_json('{"a": [0.1, 2]}') == {"a": [Decimal("0.1"), 2]}


def test_brackets_in_names_do_not_count_as_depth():
    assert parse_json('["\\"' + "[" * 100 + '"]') == ['"' + "[" * 100]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": [1, 2', "cut short"),
        ('{"a": "b', "cut short"),
        ('{"a": 1,\n "b" 2}', "line 2, column 6"),
        ('{"due": 1, "due": 2}', "'due' appears twice"),
        ("[" * 100_000, "nested past the limit"),
        ("9" * 10_000, "too many digits"),
    ],
    ids=range(6),
)
def test_bad_json_gets_a_clear_message(text, message):
    with pytest.raises(InputError, match=message):
        parse_json(text)
