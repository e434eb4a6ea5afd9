"""What each column of an order list is, apart from the stages."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date

from flowcert.formats import headings
from flowcert.formats.dates import date_in
from flowcert.formats.orders.columns import ROLES, Column, StatedRoles
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.stages import stage_key
from flowcert.shop.calendar import Calendar, midnight
from flowcert.shop.errors import InputError, quoted

_MORE_DUE_HEADINGS = re.compile(r"(?i)^due\b|\b(due[ _-](date|time)|deadline|customer due)\b")
_MASS = re.compile(r"[(\[]\s*(kgs?|g|t|lbs?|oz|tons?|tonnes?)\s*[)\]]", re.IGNORECASE)
_FINISHED = headings.words(
    "done, complete, completed, finished, shipped, delivered, closed, cancelled, canceled, on "
    "hold, erledigt, fertig, storniert, terminé, annulé, terminado, cancelado, annullato, 已完成, "
    "已取消"
)
_NO_DATES = re.compile(  # headings under which a look of dates is chance, or only a remark
    r"^(?!.*(date|week)).*\b(code|sku|size|ref|id|no|nr|number|version|lot|notes?|comments?)\b"
)
_RUSH = headings.words("rush, urgent, express, expedite, eilig, eilauftrag, urgente, spoed, 加急")
_STATUS = headings.words("status, state, order status, statut, état, estado, stato, 状态")


@dataclass
class Roles:
    columns: dict[str, Column] = field(default_factory=dict)
    quantities: list[Column] = field(default_factory=list)  # any of which could be the quantity
    ignored: list[Column] = field(default_factory=list)  # at the user's word
    rivals: dict[Column, str] = field(default_factory=dict)  # fit a role that another column has
    rest: list[Column] = field(default_factory=list)


def assign_roles(
    columns: Sequence[Column],
    stated: StatedRoles,
    stage_names: Collection[str],
    *,
    numbers_are_stages: bool = False,
) -> Roles:
    """Roles by the user's word, then by certain headings, then by likely ones.

    A likely heading gives way to a stage: one of `stage_names`, one with a count in the machines
    row, or with `numbers_are_stages` any column of numbers.
    """
    roles = Roles({role: c for role in ROLES[1:] if (c := stated.column(role, columns))})
    roles.ignored = [column for column in columns if stated.role_of(column.heading) == "ignore"]
    free = [c for c in columns if c not in roles.ignored and c not in roles.columns.values()]
    stage_keys = set(map(stage_key, stage_names))

    def likely_role(column: Column) -> str | None:
        if (column.count and column.count.numeric) or column.title.stage_key in stage_keys:
            return None
        if column.is_quantity:
            return "quantity"
        return None if numbers_are_stages and column.holds_times else _likely_role(column)

    for role_of in (_certain_role, likely_role):
        settled = set(map(_slot, roles.columns))
        for column in list(free):
            if (role := role_of(column)) is None:
                continue
            free.remove(column)
            rivals = [c for r, c in roles.columns.items() if _slot(r) == _slot(role)]
            if role == "quantity":
                roles.quantities.append(column)
            elif _slot(role) in settled:
                if role in stated or (_slot(role) == "weight" and "rank" in stated):
                    roles.ignored.append(column)
                else:
                    roles.rivals[column] = role
            elif rivals:
                raise InputError(
                    f"{rivals[0].heading.place} ({rivals[0].shown}) and {column.heading.place} "
                    f"({column.shown}) could both be the {_slot(role)} column; "
                    f"say which, as in --column {quoted(f'{role}={column.heading.text}')}"
                )
            else:
                roles.columns[role] = column
    roles.rest = free
    return roles


def require_nothing_missed(
    unused: Sequence[Column],
    roles: Roles,
    calendar: Calendar,
    day_first: bool | None,
    remarks: Remarks,
) -> None:
    """Refuse dates whose role is unknown, and warn of whatever else might have mattered."""
    for column, role in roles.rivals.items():
        remarks.warn(
            f"{column.shown} is not used, as another column gives the {_slot(role)}; "
            f"to use it, pass --column {quoted(f'{role}={column.heading.text}')}."
        )
    open_roles = [role for role in ("due", "release") if role not in roles.columns]
    for column in unused:
        heading = column.heading.text or column.heading.letters
        choices = " or ".join(
            f"--column {quoted(f'{r}={heading}')}" for r in [*open_roles, "ignore"]
        )
        if column.holds_dates and open_roles and not (column.count and column.count.text):
            # A release up to the start holds nothing back.
            harmless = "due" in roles.columns and _all_past(column, calendar, day_first)
            harmless |= bool(_NO_DATES.search(headings.plain_words(column.name)))
            if not (harmless or column.is_headed(headings.OTHER_DATE)):
                raise column.heading.error(
                    f"{column.shown} holds dates, and they could change the plan; "
                    f"say what they are with {choices}"
                )
        elif column.is_headed(_STATUS):
            for cell in [cell for cell in column.cells if cell.key in _FINISHED][:1]:
                remarks.warn(
                    f"Every order is planned, even if {quoted(cell.text)} as in {cell.place}; "
                    "remove the rows that need no work."
                )
        elif column.is_headed(_RUSH) and column.filled:
            remarks.warn(
                f"{column.shown} is not used; to favour an order, give it a larger Weight."
            )
        elif column.holds_times and not column.count:
            vague = re.search(r"\b(date|week)\b", headings.plain_words(column.name))
            if column.sounds_like_a_stage or (vague and "due" in open_roles):
                remarks.warn(
                    f"{column.shown} holds numbers and is not used; say what it is with --column, "
                    f"as in --column {quoted(f'ignore={heading}')}."
                )


def _slot(role: str) -> str:
    return "weight" if role == "rank" else role


def _certain_role(column: Column) -> str | None:
    known = headings.CERTAIN_ROLES.items()
    role = next((role for role, words in known if column.is_headed(words)), None)
    if role is None and not column.count and _MORE_DUE_HEADINGS.search(column.heading.text):
        role = "due"
    if role is None or _MASS.search(column.heading.text):
        return None
    if column.count and column.count.numeric and column.count.text != "0":
        raise column.count.error(
            f"{column.shown} is read as the {role} column but has a machine count; "
            "clear the cell, or rename the column if it is a stage"
        )
    return _rank_if_labelled(role, column)


def _likely_role(column: Column) -> str | None:
    known = headings.LIKELY_ROLES.items()
    role = next((role for role, words in known if column.is_headed(words)), None)
    if role is None or _MASS.search(column.heading.text):
        return None
    role = _rank_if_labelled(role, column)
    dated = role in ("due", "release") and column.holds_dates
    return role if column.holds_times or dated or (role == "rank" and column.filled) else None


def _rank_if_labelled(role: str, column: Column) -> str:
    labelled = any(not (cell.numeric or cell.faulty) for cell in column.filled)
    return "rank" if labelled and column.is_headed(headings.PRIORITY) else role


def _all_past(column: Column, calendar: Calendar, day_first: bool | None) -> bool:
    try:
        days: list[date] = [date_in(cell, day_first) for cell in column.filled]
        return all(calendar.offset(midnight(day)) <= 0 for day in days)
    except InputError:
        return False
