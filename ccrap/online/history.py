"""The recent requests that `guarded` fits its prices to, in a ring of fixed size."""

from typing import NamedTuple

import numpy as np

from ccrap.checks import Bools, Floats, Ints
from ccrap.jit import inlined

MAX_REQUESTS = 32_768
MAX_BYTES = 12 * 2**20


class History(NamedTuple):
    """Available schemes only, so that padding a request changes nothing."""

    schemes: Floats  # a row each: revenue, m means, m variances
    ends: Ints  # how many schemes had been stored once request t was, at t modulo its length


def empty_history(m: int) -> History:
    width = 1 + 2 * m
    rows = max(MAX_BYTES // (8 * width), 1)
    return History(np.zeros((rows, width)), np.zeros(MAX_REQUESTS + 1, np.int64))


@inlined
def stored_by(ends: Ints, t: int) -> int:
    """How many schemes the first `t` requests brought."""
    return ends[t % (MAX_REQUESTS + 1)]


@inlined
def remember(
    schemes: Floats,
    ends: Ints,
    t: int,
    revenue: Floats,
    mean: Floats,
    std: Floats,
    available: Bools,
    i: int,
) -> None:
    """Store row `i` of a batch as request `t`, counted from 1."""
    _, m, k = mean.shape
    count = stored_by(ends, t - 1)
    row = count % len(schemes)
    for s in range(k):
        if available[i, s]:
            schemes[row, 0] = revenue[i, s]
            for j in range(m):
                schemes[row, 1 + j] = mean[i, j, s]
                schemes[row, 1 + m + j] = std[i, j, s] ** 2
            row = row + 1 if row + 1 < len(schemes) else 0
            count += 1
    ends[t % (MAX_REQUESTS + 1)] = count
