"""Requests as rows of schemes: today's in a ring, and the past days' merged."""

import mmap
import os
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ccrap.checks import Bools, Floats, Ints
from ccrap.jit import bare, inlined
from ccrap.online.policy import Requests
from ccrap.online.state import Ledger
from ccrap.problem import Problem

MAX_REQUESTS = 32_768
MAX_BYTES = 12 * 2**20
#: The history may take this many times the memory of today's ring. A longer one is thinned evenly.
ROOM = 4
_PRIVATE = mmap.ACCESS_COPY if hasattr(os, "fork") else mmap.ACCESS_WRITE  # to this process
_GOLDEN = 0.6180339887498949  # its multiples, less their whole parts, have no period


class Memory(NamedTuple):
    """Requests counted from 1. Every array is read modulo its length, so it can be a ring."""

    schemes: Floats  # a row each: revenue, m means, m variances
    ends: Ints  # at t, how many schemes the first t requests brought
    required: Bools  # at t, whether request t is


def empty_memory(m: int, requests: int = MAX_REQUESTS, schemes: int = 0) -> Memory:
    """Room for that many requests and schemes; by default, for today's ring."""
    width = 1 + 2 * m
    size = 8 * width * (schemes or max(MAX_BYTES // (8 * width), 1))
    # These zeros cost nothing until they are touched, and a short day touches few.
    rows = np.frombuffer(mmap.mmap(-1, size, access=_PRIVATE)).reshape(-1, width)
    return Memory(rows, np.zeros(requests + 1, np.int64), np.zeros(requests + 1, bool))


@inlined
def stored_by(ends: Ints, t: int) -> int:
    return ends[t % ends.size]


@inlined
def as_rows(batch: Requests, i: int, rows: Floats) -> int:
    """Write the available schemes of request `i` into `rows`, and count them.

    Only the differences between the revenues of a required request matter, so they are counted
    from its second best. Its stake is then what the best gains, as for a request that may be
    declined.
    """
    revenue, mean, std, available, required = batch
    _, m, k = mean.shape
    count, best, second = 0, -np.inf, -np.inf
    for s in range(k):
        if available[i, s]:
            rows[count, 0] = revenue[i, s]
            best, second = max(best, revenue[i, s]), max(second, min(best, revenue[i, s]))
            for j in range(m):
                rows[count, 1 + j] = mean[i, j, s]
                rows[count, 1 + m + j] = std[i, j, s] * std[i, j, s]
            count += 1
    for r in range(count if required[i] else 0):
        rows[r, 0] -= second if count > 1 else best
    return count


@inlined
def remember(memory: Memory, t: int, rows: Floats, count: int, required: bool) -> None:
    """Store the first `count` rows as request `t`."""
    schemes, ends, flags = memory
    start = stored_by(ends, t - 1)
    row = start % len(schemes)
    for r in range(count):
        for column in range(rows.shape[1]):
            schemes[row, column] = rows[r, column]
        row = row + 1 if row + 1 < len(schemes) else 0
    ends[t % ends.size], flags[t % ends.size] = start + count, required


def oldest(memory: Memory, t: int, wanted: int) -> int:
    """How many of the first `t` requests to skip, to be left with `wanted` or all that are kept."""
    first = max(t - min(wanted, MAX_REQUESTS), 0)
    lost = stored_by(memory.ends, t) - len(memory.schemes)
    if stored_by(memory.ends, first) >= lost:
        return first
    return bisect_left(range(t), lost, first, key=partial(stored_by, memory.ends))


def spread(first: int, last: int, most: int) -> Ints:
    """The requests after `first` up to `last`, or `most` of them, evenly but in no rhythm."""
    if last - first <= most:
        return np.arange(first + 1, last + 1)
    edges = first + np.arange(most + 1) * (last - first) // most
    return edges[:-1] + 1 + (np.arange(most) * _GOLDEN % 1 * np.diff(edges)).astype(np.int64)


def merge(days: Sequence[Problem]) -> Memory:
    """All the days' requests, in the order of how far through its day each came."""
    m = days[0].m
    when = np.concatenate([(np.arange(day.n) + 0.5) / day.n for day in days])
    counts = np.concatenate([np.count_nonzero(day.available, axis=1) for day in days])
    affordable = MAX_BYTES / (8 * (1 + 2 * m) * max(counts.mean(), 1))
    most = max(int(ROOM * min(MAX_REQUESTS, affordable)), 1)
    kept = np.argsort(when, kind="stable")[spread(0, when.size, most) - 1]
    past = empty_memory(m, kept.size, max(int(counts[kept].sum()), 1))
    past.ends[1:] = counts[kept].cumsum()
    places = np.zeros(when.size, np.int64)
    places[kept] = np.arange(1, kept.size + 1)
    for day, own in zip(days, np.split(places, np.cumsum([day.n for day in days]))):
        _place(Requests.of(day), own, past)
    return past


@bare
def _place(day: Requests, places: Ints, past: Memory) -> None:
    for i, t in enumerate(places):
        if t > 0:
            as_rows(day, i, past.schemes[past.ends[t - 1] :])
            past.required[t] = day.required[i]


@inlined
def use_of(rows: Floats, r: int, ledger: Ledger, j: int) -> float:
    """The capacity that scheme `r` takes of resource `j`: its mean, and a charge for variance."""
    return rows[r, 1 + j] + ledger[j].weight * rows[r, 1 + ledger.size + j]


@inlined
def excess_with(account: Any, mean: float, variance: float) -> float:
    """How far this use would leave a resource over its exact cone constraint."""
    deviation = np.sqrt(account.variance + variance)
    return account.used + mean + account.psi * deviation - account.capacity
