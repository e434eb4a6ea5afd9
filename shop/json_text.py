"""JSON with exact decimals, no repeated keys and a bounded depth."""

import json
import re
from decimal import Decimal
from itertools import accumulate
from typing import Any

from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_LISTS, MAX_NESTING

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEPTH_CHANGE = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}


def parse_json(text: str) -> Any:
    """The value of a JSON text, with `Decimal` in place of float."""
    brackets = _STRING.sub(b"", text.encode(errors="replace")).translate(None, _NOT_BRACKETS)
    if len(brackets) > 2 * MAX_LISTS:
        raise InputError(f"there are more than the limit of {MAX_LISTS:,} lists and objects")
    if MAX_NESTING + 1 in accumulate(map(_DEPTH_CHANGE.__getitem__, brackets)):
        raise InputError(f"lists and objects are nested past the limit of {MAX_NESTING} levels")
    try:
        return json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats
        )
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the JSON ends too early; is the file cut short?" if cut_short else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError("a number has far too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"the key {quoted(key)} appears twice in one object")
        members[key] = value
    return members
