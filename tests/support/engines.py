"""Running one engine alone, from the first schedule and with no bound."""

from flowcert.shop.board import Board
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def board_for(shop, objective, time_limit=120):
    """A fresh board for an instance or an instance document."""
    instance = shop if isinstance(shop, Instance) else Instance.from_dict(shop)
    return Board(Problem.of(instance, objective), first_schedule(instance), time_limit)


def proved_value(run, shop, objective):
    """The optimum that `run(board)` proves without a complaint, in the user's terms."""
    board = board_for(shop, objective)
    run(board)
    assert board.notes == []
    assert board.optimal
    return board.problem.value(board.best.cost)
