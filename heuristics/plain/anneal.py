"""Annealing."""

import math

import numpy as np

from flowcert.heuristics.plain.decoder import JOB, JOB_BITS
from flowcert.heuristics.plain.layout import Layout
from flowcert.heuristics.plain.walk import Walk, below, copy_orders, decode, position, shift
from flowcert.shop.compiled import hot


@hot
def excess_of(shop, walk, count):
    state = walk.state[0]
    leave = walk.leave[len(shop.machines)]
    total, worst, late = 0, -(1 << 62), 0
    order = walk.order[0]
    if state.time_rate and state.tardy_rate:
        soft = 0.0
        for j in range(count):
            end = leave[j] >> JOB_BITS
            worst = max(worst, end)
            over = max(0, end + shop.tail[j])
            late += walk.weight[j] if over else 0
            soft += walk.weight[j] * over / (over + state.p[9])
        cost = state.time_rate * worst + state.tardy_rate * late
        return (
            state.time_rate * worst + state.tardy_rate * (late + soft) / 2
        ) / state.time_rate, cost
    target = state.target
    for i in range(count):
        j = order[i]
        lateness = (leave[j] >> JOB_BITS) + shop.tail[j]
        total += max(0, lateness - target)
        worst = max(worst, lateness)
    return float(total), max(worst, 0)


@hot
def reorder(walk, first, last, count):
    state = walk.state[0]
    order = walk.order[first + below(state, last - first + 1)]
    source = below(state, count)
    reach = count if below(state, 100) < state.p[0] else min(count, int(state.p[1]))
    low = max(0, source - reach)
    target = low + below(state, min(count - 1, source + reach) - low)
    target += target >= source
    job, other = order[source], order[target]
    swap = below(state, 100) < state.p[2]
    for k in range(first, last + 1):
        row = walk.order[k]
        here, there = position(row, job), position(row, other)
        if swap:
            row[here], row[there] = other, job
        elif (here < there) == (source < target):
            shift(row, here, there)


@hot
def admit(shop, walk, last, count, job):
    """Insert near its due date's place."""
    state = walk.state[0]
    order = walk.order[0]
    place = 0
    for i in range(count):
        place += shop.tail[order[i]] - shop.head[order[i]] > shop.tail[job] - shop.head[job]
    place = max(0, min(count, place + below(state, 7) - 3))
    if below(state, 100) < state.p[4]:
        place = below(state, count + 1)
    other = order[min(place, len(order) - 1)]
    for k in range(last + 1):
        row = walk.order[k]
        row[count] = job
        if place < count:
            shift(row, count, position(row, other))


@hot
def dismiss(walk, last, count, job):
    for k in range(last + 1):
        shift(walk.order[k], position(walk.order[k], job), count - 1)


@hot
def anneal(shop: Layout, walk: Walk, stop: int) -> None:
    state = walk.state[0]
    stages = len(shop.machines)
    top = stages - 1
    fixed = 0 if state.first_come else top
    pool = walk.pool
    choosing = state.time_rate == 0
    count = state.count
    copy_orders(walk.order, walk.saved, 0, top, count)
    decode(shop, walk, 0, fixed, count)
    energy, cost = excess_of(shop, walk, count)
    fresh = True
    first = 0
    while True:
        if choosing and energy == 0:
            if state.weight >= state.need:
                state.record -= state.weight - state.need + 1
                state.need = state.weight + 1
                state.best_count = count
                copy_orders(walk.order, walk.best, 0, top, count)
            if state.record <= stop or count == state.candidates:
                break
        elif fresh and not choosing and cost < state.record:
            state.record, state.best_count = cost, count
            copy_orders(walk.order, walk.best, 0, top, count)
            if cost <= stop:
                break
            state.target = max(stop, cost - 1 - int(state.p[8]))
            energy, cost = excess_of(shop, walk, count)
        if state.work_left <= 0:
            break
        if choosing and state.weight < state.need and energy == 0:
            pick = count
            for i in range(count, state.candidates):
                if (
                    walk.price[pool[i]] * walk.weight[pool[pick]]
                    < walk.price[pool[pick]] * walk.weight[pool[i]]
                ):
                    pick = i
            pool[count], pool[pick] = pool[pick], pool[count]
            admit(shop, walk, fixed, count, pool[count])
            state.weight += walk.weight[pool[count]]
            count += 1
            copy_orders(walk.order, walk.saved, 0, top, count)
            decode(shop, walk, 0, fixed, count)
            energy, cost = excess_of(shop, walk, count)
            state.work_left -= stages * count + 40
            state.low = 1e300
            continue
        allowed = energy - state.temperature * math.log((below(state, 1 << 30) + 1) / (1 << 30))
        state.temperature *= state.cooling
        state.work_left -= 10
        new_count, weight = count, state.weight
        first, last, last_fixed = 0, fixed, fixed
        if choosing and count < state.candidates and below(state, 100) < state.p[3]:
            out, into = below(state, count), count + below(state, state.candidates - count)
            old, new = pool[out], pool[into]
            weight += walk.weight[new] - walk.weight[old]
            allowed -= walk.price[new] - walk.price[old]
            if allowed < 0 or weight < min(state.need, state.weight):
                continue
            if below(state, 100) < state.p[5]:
                for k in range(fixed + 1):
                    walk.order[k, position(walk.order[k], old)] = new
            else:
                dismiss(walk, fixed, count, old)
                admit(shop, walk, fixed, count - 1, new)
        elif count > 1:
            out, into = 0, 0
            if fixed:
                if state.stage == 0:
                    state.stage = stages * 8
                    decode(shop, walk, 0, fixed, count)
                state.stage -= 1
                first = 0
                if below(state, 100) < state.p[6]:
                    first = below(state, stages)
                if below(state, 100) < state.p[6]:
                    last = below(state, stages)
                if first > last:
                    first, last = last, first
                if below(state, 100) < state.p[7]:
                    last_fixed = last
            reorder(walk, first, last, count)
        else:
            continue
        decode(shop, walk, 0, last_fixed, count)
        state.work_left -= stages * count + 30
        trial, cost = excess_of(shop, walk, count)
        fresh = trial <= allowed or (trial == 0) or (not choosing and cost < state.record)
        if last_fixed < fixed:
            last = top
        if fresh:
            energy, state.weight = trial, weight
            state.low = min(state.low, energy)
            pool[out], pool[into] = pool[into], pool[out]
            copy_orders(walk.order, walk.saved, first, last, count)
        else:
            copy_orders(walk.saved, walk.order, first, last, count)
    state.count = count
    decode(shop, walk, 0, fixed, count)
