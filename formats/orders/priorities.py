"""Weights, from a column of weights, of ranks, or of labels such as "P1" and "High"."""

import re

from flowcert.formats import headings
from flowcert.formats.cells import Cell
from flowcert.formats.headings import plain_words, words
from flowcert.formats.names import listed
from flowcert.formats.orders.columns import Column
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.times import CellReader
from flowcert.shop.errors import quoted
from flowcert.shop.numbers import Exact

_LEVELS = {
    word: level
    for level, phrases in enumerate(
        (
            "critical, emergency, highest, kritisch, critique, crítica, 特急",
            "rush, urgent, hot, express, very high, eilig, dringend, sehr hoch, urgente, spoed, "
            "pilne, срочно, 紧急, 加急",
            "high, hoch, haute, élevée, alta, alto, hoog, wysoki, hög, высокий, 高",
            "medium, med, mittel, moyenne, media, medio, gemiddeld, średni, средний, 中",
            "normal, standard, regular, normale, normaal, normalny, обычный, 普通, 正常, 一般",
            "low, niedrig, gering, basse, faible, baja, bajo, bassa, baixa, laag, niski, låg, "
            "низкий, 低",
            "lowest, very low, sehr niedrig",
        )
    )
    for word in words(phrases)
}


def weights(
    column: Column, reader: CellReader, remarks: Remarks, *, stated: bool
) -> list[Exact | None]:
    option = f"={column.heading.text}"
    if not stated and column.is_headed(headings.PRIORITY) and column.filled:
        remarks.warn(
            f"Under {column.shown}, a larger number matters more; if 1 matters most, pass "
            f"--column {quoted('rank' + option)}, and if not, --column {quoted('weight' + option)}."
        )
    elif not stated and column.is_headed(headings.MASS_OR_WEIGHT):
        remarks.warn(
            f"{column.shown} is read as how much an order matters; if it is a mass, "
            f"pass --column {quoted('ignore' + option)}."
        )
    return [None if cell.blank else reader.number(cell, "weight") for cell in column.cells]


def weights_from_ranks(
    column: Column, reader: CellReader, remarks: Remarks, *, stated: bool
) -> list[Exact | None]:
    """The last rank counts 1, and each one above it 1 more. An empty cell ranks below them all."""
    first = {cell.text: cell for cell in reversed(column.filled)}
    ranks = _ranks(list(first.values()), reader)
    levels = sorted(set(ranks.values()), reverse=True)
    least = 1 + (len(column.filled) < len(column.cells))
    weight_at = {rank: weight for weight, rank in enumerate(levels, least)}
    weight = {text: weight_at[rank] for text, rank in ranks.items()}
    scale = listed(f"{quoted(t)} {weight[t]}" for t in sorted(weight, key=ranks.__getitem__))
    if weight:
        text = f"Under {column.shown}, a late order counts: {scale}."
        if stated:
            remarks.note(text)
        else:
            remarks.warn(f"{text} For another scale, give a column headed Weight in its place.")
    return [weight.get(cell.text, 1) for cell in column.cells]


def _ranks(cells: list[Cell], reader: CellReader) -> dict[str, Exact]:
    """Each label's place on the first scale that has them all; the least matters most."""

    def by_number(cell: Cell) -> Exact | None:
        if cell.numeric:
            return reader.number(cell, "rank")
        numbers = re.findall(r"\d{1,9}", cell.text)
        return int(numbers[0]) if len(numbers) == 1 else None

    def by_word(cell: Cell) -> Exact | None:
        parts = re.sub(r"\d", " ", plain_words(cell.text)).split()
        return next((_LEVELS[key] for key in ("".join(parts), *parts) if key in _LEVELS), None)

    def by_letter(cell: Cell) -> Exact | None:
        return ord(cell.key) if re.fullmatch("[a-e]", cell.key) else None

    # Words say which way the numbers run, as in "5 urgent", so they come first.
    scales = [{c.text: scale(c) for c in cells} for scale in (by_word, by_number, by_letter)]
    whole = [
        {text: rank for text, rank in scale.items() if rank is not None}
        for scale in scales
        if None not in scale.values()
    ]
    if whole:
        return whole[0]
    best = min(scales, key=lambda scale: list(scale.values()).count(None))
    strange = min((cell for cell in cells if best[cell.text] is None), key=lambda cell: cell.row)
    raise strange.error(
        f"cannot tell how much {quoted(strange.text)} matters; write numbers, P1, P2 and so on, or "
        "High, Medium and Low throughout, or leave the column out with --column ignore=HEADING"
    )
