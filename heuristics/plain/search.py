"""Rounds of annealing."""

import os

import numpy as np

from flowcert.heuristics.plain.anneal import anneal
from flowcert.heuristics.plain.decoder import JOB_BITS
from flowcert.heuristics.plain.layout import layout_of
from flowcert.heuristics.plain.timetable import schedule_of
from flowcert.heuristics.plain.walk import STATE, Walk

P = dict(
    far=30,
    reach=5,
    swap=40,
    exch=40,
    anywhere=15,
    inplace=35,
    ranged=60,
    fifo=20,
    slack=0.0,
    hot=0.15,
    cold=0.02,
    hot2=0.06,
    cold2=0.015,
    mu=0.3,
    grow=1.3,
    first=20,
    ratio=1.0,
    mirror=1,
)


class PlainSearch:
    def __init__(self, board, seed):
        self.board = board
        problem = board.problem
        shop = self.forward = layout_of(problem)
        self.shop = shop
        stages, n = shop.work.shape
        times = shop.times
        self.scale = float(times.sum()) / np.count_nonzero(times)
        weight = np.array([job.weight for job in problem.instance.jobs], np.int64)
        load = times.sum(axis=1) / shop.machines
        share = (load / load.max()) ** 4
        price = P["mu"] * (share / share.sum()) @ times
        order, saved, best = np.zeros((3, stages, n), np.uint16)
        self.states = np.zeros(1, STATE)
        state = self.state = self.states[0]
        state["random"] = (seed * 0x9E3779B97F4A7C15 + 1) % 2**64
        state["time_rate"], state["tardy_rate"] = problem.time_rate, problem.tardy_rate
        state["p"][:10] = [
            *(P[k] for k in "far reach swap exch anywhere inplace ranged fifo".split()),
            P["slack"] * self.scale,
            self.scale,
        ]
        pool = np.argsort(shop.head - shop.tail, kind="stable").astype(np.uint16)
        self.choosing = problem.kind == "tardy"
        if self.choosing:
            possible = shop.head + times.sum(axis=0) + shop.tail <= 0
            possible &= weight > 0
            pool = np.argsort(~possible, kind="stable").astype(np.uint16)
            state["candidates"] = possible.sum()
            state["record"] = weight.sum() + 1
        else:
            order[:] = pool
            state["count"] = state["candidates"] = n
            state["record"] = 2**62
        leave = np.zeros((stages + 1, n), np.int64)
        leave[0] = shop.head << JOB_BITS | np.arange(n)
        self.walk = Walk(
            self.states,
            order,
            saved,
            best,
            pool,
            leave,
            np.zeros(2 * n + 8, np.int64),
            weight,
            price,
        )
        self.backward = shop.mirrored()
        self.rounds = self._rounds()
        self.left = 0
        self.best = None

    def _flip(self):
        walk, count = self.walk, self.state["count"]
        jobs = walk.order[0, :count].copy()
        walk.order[:, :count] = jobs[np.argsort(-walk.leave[:0:-1][:, jobs], axis=1)]
        self.shop = self.backward if self.shop is self.forward else self.forward
        walk.leave[0] = self.shop.head << JOB_BITS | np.arange(len(walk.pool))

    def _rounds(self):
        state = self.state
        stages, n = self.shop.work.shape
        moves = P["first"] * n
        while True:
            for first_come, hot, cold, length in (
                (True, P["hot"], P["cold"], moves),
                (False, P["hot2"], P["cold2"], moves * P["ratio"]),
            ):
                if not length:
                    continue
                state["first_come"] = first_come
                state["temperature"] = hot * self.scale
                state["cooling"] = (cold / hot) ** (1 / length)
                yield int(length * (stages * max(state["count"], n // 3) + 40))
            if P["mirror"] and self.board.problem.kind != "blend":
                self._flip()
            moves *= P["grow"]

    def advance(self, effort):
        board, state = self.board, self.state
        budget = int(effort * 300_000)
        while budget > 0 and not board.finished and state["record"] > board.bound.cost:
            if self.left <= 0:
                self.left = next(self.rounds)
            state["work_left"] = step = min(budget, self.left, 10_000_000)
            record = state["record"]
            anneal(self.shop, self.walk, board.bound.cost)
            budget -= step
            self.left -= step
            if state["record"] < min(record, board.best.cost):
                self.best = self.shop, self.walk.best[:, : state["best_count"]].copy()
        if self.best:
            board.offer(self._schedule(*self.best), "warm start")
            self.best = None

    def _schedule(self, shop, orders):
        stages, n = shop.work.shape
        count = orders.shape[1]
        rest = np.ones(n, bool)
        rest[orders[0]] = False
        full = np.empty((stages, n), np.uint16)
        full[:, count:] = np.flatnonzero(rest)
        if shop is self.backward:
            from flowcert.heuristics.plain.walk import decode

            leave = self.walk.leave.copy()
            leave[0] = shop.head << JOB_BITS | np.arange(n)
            full[:, :count] = orders
            decode(shop, self.walk._replace(order=full, leave=leave), 0, stages, count)
            orders = orders[0][np.argsort(-leave[:0:-1][:, orders[0]], axis=1)]
        full[:, :count] = orders
        return schedule_of(self.forward, full)

    def guide(self, on_time_share, job_cost, mean_end):
        pass
