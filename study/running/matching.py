"""Which of a study's instances, and which objective, a row of someone's table is about."""

from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from unicodedata import normalize

from flowcert.formats.cells import Cell
from flowcert.formats.names import defused, listed
from flowcert.formats.tables import heading_key
from flowcert.shop.errors import quoted
from flowcert.shop.objectives import Objective, parse_objective
from flowcert.study.results import StudyInstance

# A column headed by an objective holds values of that objective only.
OBJECTIVE_HEADINGS = {
    "makespan": "makespan",
    "cmax": "makespan",
    "tardy": "tardy",
    "tardyjobs": "tardy",
}
OBJECTIVE_HEADINGS |= {"maxtardiness": "max-tardiness", "tmax": "max-tardiness"}
OBJECTIVE_HEADINGS |= dict.fromkeys(
    ("totaltardiness", "totalweightedtardiness", "weightedtardiness", "twt"), "total-tardiness"
)
OBJECTIVE_HEADINGS |= dict.fromkeys(
    ("totalcompletion", "totalcompletiontime", "totalweightedcompletiontime", "tct", "twct"),
    "total-completion",
)


class InstanceNames:
    def __init__(self, instances: Sequence[StudyInstance]) -> None:
        self._names = {instance.name: instance for instance in instances}
        self._aliases: dict[str, dict[str, StudyInstance]] = defaultdict(dict)
        for instance in instances:
            for alias in _aliases(instance):
                self._aliases[folded(alias)][instance.name] = instance

    def find(self, cell: Cell) -> StudyInstance | None:
        for name in (restored(cell.text), cell.text):
            if name in self._names:
                return self._names[name]
        parts = folded(restored(cell.text)).split("/")
        for ending in ("/".join(parts[start:]) for start in range(len(parts))):
            matches = self._aliases.get(ending, {})
            if len(matches) > 1:
                raise cell.error(f"{quoted(cell.text)} could be any of {listed(matches)}")
            if matches:
                return next(iter(matches.values()))
        return None

    def about_unknown(self, cells: list[Cell]) -> str:
        first = cells[0]
        nearest = get_close_matches(first.text[:100], list(self._names), n=1)
        names = listed(dict.fromkeys(quoted(cell.text) for cell in cells))
        return (
            f"{len(cells)} row{'s' * (len(cells) > 1)} left out, from {first.place} on: "
            f"the study has no instance {names}"
            + (f"; its nearest is {quoted(nearest[0])}" if nearest else "")
        )


def _aliases(instance: StudyInstance) -> set[str]:
    aliases = {instance.name, instance.problem.instance.name}
    if instance.path:
        for path in (instance.path.resolve(), instance.path.resolve().with_suffix("")):
            aliases |= {"/".join(path.parts[start:]) for start in range(1, len(path.parts))}
    return aliases - {""}


def restored(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return text[1:] if defused(text[1:]) == text else text


def folded(name: str) -> str:
    """A name without what differs between spreadsheets and systems, such as its letter case."""
    name = " ".join(normalize("NFKC", name).casefold().split()).replace("\\", "/")
    return name.lstrip("0") or name if name.isdigit() else name


def require_same_objective(instance: StudyInstance, heading: Cell, named: Cell | None) -> None:
    ours = instance.objective_name
    cell, theirs = heading, OBJECTIVE_HEADINGS.get(heading_key(heading), ours)
    if named is not None and not named.blank:
        cell, theirs = named, named.text.lower()
    if theirs not in _names_of(instance.problem.objective):
        raise cell.error(
            f"these are values of {quoted(theirs)}, but the study minimises {ours!r} on "
            f"{quoted(instance.name)}; choose that objective, or head the right column 'value'"
        )


def _names_of(objective: Objective) -> set[str]:
    """Its own, "blend" for any blend, and that of the one measure which blend:0 or blend:1 is."""
    measures = [term.measure for term in objective.terms]
    same = {name for name in OBJECTIVE_HEADINGS.values() if [*parse_objective(name)[1]] == measures}
    return {objective.name, objective.name.partition(":")[0], *same}
