"""What every policy is, and the steps that their compiled loops share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccrap.checks import Bools, Floats, Ints
from ccrap.jit import inlined

#: The rows of a trace: what a policy held when each request arrived.
PRICE, BETA, BUDGET = range(3)


class Policy(ABC):
    """A rule that serves requests in order, in batches of any length.

    Whatever changes between requests lives in the arrays of `state`, so the decisions
    do not depend on how the requests are cut into batches.
    """

    def __init__(self, capacity: Floats, psi: Floats, horizon: int, seed: int) -> None:
        self.capacity, self.psi, self.horizon = capacity, psi, horizon
        self.key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        self.state: dict[str, NDArray[Any]] = {}

    @abstractmethod
    def serve(
        self, seen: int, revenue: Floats, mean: Floats, std: Floats, available: Bools, trace: Floats
    ) -> Ints:
        """Decide a batch that follows `seen` earlier requests; -1 declines.

        The arrays are shaped as in `Problem`. `trace` is (batch, 3, m), to be filled in,
        or has no rows if the caller wants no paths.
        """


PolicyFactory = Callable[[Floats, Floats, int, int], Policy]


@inlined
def fits(used: float, variance: float, psi: float, capacity: float) -> bool:
    """Whether one resource's exact cone constraint holds at these totals."""
    return used + psi * np.sqrt(variance) <= capacity


@inlined
def scheme_fits(
    used: Floats,
    variance: Floats,
    psi: Floats,
    capacity: Floats,
    mean: Floats,
    std: Floats,
    i: int,
    s: int,
) -> bool:
    """The guard: whether every constraint still holds with scheme `s` of request `i` added."""
    holds = True
    for j in range(psi.size):
        holds &= fits(used[j] + mean[i, j, s], variance[j] + std[i, j, s] ** 2, psi[j], capacity[j])
    return holds


@inlined
def best_scheme(value: Floats, key: np.uint64, t: int) -> int:
    """The index of the largest positive value, or -1. Ties fall by a hash of `key` and `t`."""
    best, top, ties = -1, 0.0, 0
    for s in range(value.size):
        best = s if value[s] > top else best
        top = value[s] if value[s] > top else top
    for s in range(value.size):
        ties += value[s] == top
    if best >= 0 and ties > 1:
        # Steele, Lea and Flood's SplitMix64: a random stream with no state to carry.
        z = key + np.uint64(t + 1) * np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        for _ in range(int((z ^ (z >> np.uint64(31))) % np.uint64(ties))):
            best += 1
            while value[best] != top:
                best += 1
    return best
