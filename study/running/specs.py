"""How users name the heuristics of a study: `neh,slow=anneal(ratio=0.99),mine.py:order`."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from flowcert.shop.errors import InputError, quoted

NameOrFunction = str | Callable[..., Any]
AlgorithmChoice = NameOrFunction | tuple[NameOrFunction, Mapping[str, Any]]
AlgorithmChoices = NameOrFunction | Iterable[AlgorithmChoice] | Mapping[str, AlgorithmChoice]

_SPEC = re.compile(r"(?:(?P<label>[^=(]+)=)?(?P<name>.+?)(?:\((?P<parameters>[^()]*)\))?", re.S)
_COMMA = re.compile(r",(?![^()]*\))")  # outside round brackets
_INNER_COMMA = re.compile(r",(?![^\[\]]*\])")  # outside square brackets


class Spec(NamedTuple):
    label: str
    heuristic: NameOrFunction
    parameters: dict[str, Any]


def parse_specs(choices: AlgorithmChoices) -> list[Spec]:
    if isinstance(choices, Mapping):
        specs = [_spec(choice)._replace(label=str(label)) for label, choice in choices.items()]
    else:
        single = isinstance(choices, str) or not isinstance(choices, Iterable)
        listed: Any = [choices] if single else choices
        specs = [_spec(part) for choice in listed for part in _split(choice)]
    labels = [spec.label for spec in specs]
    for label in labels:
        if not label.strip():
            raise InputError("a heuristic's label is empty")
        if labels.count(label) > 1:
            raise InputError(
                f"two heuristics are called {quoted(label)}; label them, as in first=neh, "
                "or with a dictionary from Python"
            )
    return specs


def spelled(name: str, parameters: Mapping[str, Any]) -> str:
    settings = ", ".join(f"{key}={value}" for key, value in parameters.items())
    return f"{name}({settings})" if settings else name


def name_of(heuristic: NameOrFunction) -> str:
    if isinstance(heuristic, str):
        return heuristic
    function = getattr(heuristic, "func", heuristic)  # inside functools.partial
    return str(getattr(function, "__name__", type(function).__name__))


def _split(choice: AlgorithmChoice) -> list[AlgorithmChoice]:
    if isinstance(choice, str):
        return [part for part in _COMMA.split(choice) if part.strip()]
    return [choice]


def _spec(choice: AlgorithmChoice) -> Spec:
    heuristic: object = choice
    label, parameters = "", {}
    if isinstance(choice, tuple) and len(choice) == 2 and isinstance(choice[1], Mapping):
        heuristic, parameters = choice[0], _plain(choice[1])
    if isinstance(heuristic, str) and (match := _SPEC.fullmatch(heuristic.strip())):
        label, heuristic = (match["label"] or "").strip(), match["name"].strip()
        parameters = _parameters(match["parameters"] or "") | parameters
    if not isinstance(heuristic, str) and not callable(heuristic):
        raise InputError(f"expected a heuristic's name or a function, found {quoted(choice)}")
    return Spec(label or spelled(name_of(heuristic), parameters), heuristic, parameters)


def _parameters(text: str) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for setting in filter(str.strip, _INNER_COMMA.split(text)):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals and value):
            raise InputError(f"write a parameter as name=value, not {quoted(setting.strip())}")
        if key in parameters:
            raise InputError(f"the parameter {quoted(key)} is set twice")
        parameters[key] = _value(value)
    return parameters


def _value(text: str) -> Any:
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    readers: tuple[Callable[[str], Any], ...] = (int, float, json.loads)
    for read in readers:
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return text.strip("'")


def _plain(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters are part of a run's identity, so they must be data that JSON holds in full."""
    try:
        return dict(json.loads(json.dumps(dict(parameters), default=lambda value: value.tolist())))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "parameters must be numbers, text or lists; pass anything else with functools.partial"
        ) from None
