"""The decoders, against a plain reading of their definition."""

import random

import pytest
from shops import ALL_FEATURES, tiny_shop

from flowcert.heuristics.decoders import DECODERS, decode_order
from flowcert.shop.checker import violations
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import completions


def plain_decoding(instance, order, decoder):
    """Each job's completion, when each in turn takes the machine that finishes it first."""
    blocks = {}
    for j in order:
        blocks.setdefault(instance.jobs[j].batch or j, []).append(j)
    queue = [j for block in blocks.values() for j in block]
    clock = [job.release for job in instance.jobs]
    for k, stage in enumerate(instance.stages):
        if k and decoder == "fifo":
            queue.sort(key=clock.__getitem__)
        free, last = list(stage.available_from), [None] * stage.machines
        for block in [[j] for j in queue] if k else blocks.values():
            options = []
            for m in range(stage.machines):
                if all(times := [stage.time(j, m) for j in block]):
                    setup, ready = stage.setup(last[m], block[0], m), max(clock[j] for j in block)
                    start = max(free[m] + setup, ready + setup * instance.on_arrival)
                    options.append((start + sum(times), free[m], m))
            if options:
                end, _, m = min(options)
                free[m], last[m] = end, block[-1]
                for j in block:
                    goes_on = any(later.times[j] for later in instance.stages[k + 1 :])
                    clock[j] = end + stage.transport * goes_on
    return clock


@pytest.mark.parametrize("decoder", DECODERS)
def test_a_decoder_follows_its_definition_on_every_kind_of_shop(decoder):
    for seed in range(200):
        instance = Instance.from_dict(tiny_shop(seed, ALL_FEATURES, jobs=7))
        order = random.Random(seed).sample(range(7), 7)
        schedule = decode_order(Problem.of(instance), order, decoder)
        assert violations(instance, schedule) == []
        assert completions(instance, schedule) == plain_decoding(instance, order, decoder), seed


def test_only_fifo_lets_a_short_job_overtake():
    problem = Problem.of(Instance([[9, 1], [1, 5]], [2, 1]))
    assert [problem.cost(decode_order(problem, [0, 1], each)) for each in DECODERS] == [10, 15]


@pytest.mark.parametrize(
    ("order", "decoder", "message"),
    [
        ([0], "fifo", "lacks job 'J2'"),
        ([0, 0], "fifo", "'J1' more than once"),
        ([0, 2], "fifo", "from 0 to 1"),
        ([0, -1], "fifo", "from 0 to 1"),
        ([0, 1.0], "fifo", "from 0 to 1"),
        ([0, 1], "fifi", "did you mean 'fifo'"),
    ],
)
def test_a_bad_order_or_decoder_is_explained(order, decoder, message):
    with pytest.raises(InputError, match=message):
        decode_order(Problem.of(Instance([[1], [2]], [1])), order, decoder)
