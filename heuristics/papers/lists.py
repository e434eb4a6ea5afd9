"""List scheduling by a rule: Choi and Lee's two, and those of Jungwattanakit et al."""

from flowcert.heuristics.decoding.dispatch import FIFO_BY_NUMBER
from flowcert.heuristics.decoding.plan import set_list
from flowcert.heuristics.papers.flow_line import flow_line_neh
from flowcert.heuristics.papers.insertion import (
    DECODER_SPANS,
    Decoders,
    list_cost,
    neh,
    shift_improve,
)
from flowcert.heuristics.papers.rules import RULES, ascending, operating_times, slack
from flowcert.heuristics.papers.run import HeuristicRun
from flowcert.runtime.jit.decorators import Floats, Ints


def try_order(run: HeuristicRun, order: Ints, decoders: Decoders) -> int:
    set_list(run.memory.shop, run.memory.plan, order)
    return list_cost(run.memory, decoders)


def mean_times(run: HeuristicRun) -> Floats:
    """The operating times for a paper whose machines are identical and need no setups."""
    return next(operating_times(run.problem.instance, run.memory.shop, "mean", "mean"))


def by_due_date(run: HeuristicRun, rule: str) -> None:
    """Choi and Lee's rules. The modified due date is the one for leaving the first stage."""
    work = mean_times(run)[1 if rule == "medd" else 0 :]
    try_order(run, ascending(slack(run.memory.shop, work)), DECODER_SPANS["permutation"])


def by_rule(
    run: HeuristicRun,
    rule: str,
    speed: str = "all",
    setup: str = "all",
    decoder: str = "both",
    form: str = "shop",
    movers: str | None = None,
) -> None:
    """The rule's best order over the representative times; with `movers`, improved by shifts."""
    instance, shop, decoders = run.problem.instance, run.memory.shop, DECODER_SPANS[decoder]
    if form == "flow-line" and decoder != "permutation":
        decoders = FIFO_BY_NUMBER, FIFO_BY_NUMBER  # as Su and Yi decode
    for times in operating_times(instance, shop, speed, setup):
        if rule == "neh":
            if form == "shop":
                neh(run, times, decoders)
            else:
                flow_line_neh(run, times)
            list_cost(run.memory, decoders)
        else:
            for order in RULES[rule](shop, times):
                try_order(run, order, decoders)
                if run.over:
                    break
        if run.over:
            return
    if movers:
        shift_improve(run, decoders, movers == "all" or not instance.has_due_dates)
