"""Two baselines, held to the same guard as `guarded`."""

import numpy as np

from ccrap.checks import Bools, Floats, Ints
from ccrap.jit import compiled
from ccrap.online.policy import BUDGET, PRICE, Policy, Requests, as_batch, best_scheme, scheme_fits


class MirrorDescent(Policy):
    """Dual mirror descent (Balseiro, Lu and Mirrokni, arXiv:2011.10124), with a Euclidean map.

    A scheme's use is its mean plus psi times what it adds to ``sqrt(t/n * variance)``. Each
    resource's step is the textbook ``D / (G sqrt(n))``, with both scales learnt on the way:
    G is the root mean square of the subgradients, and D is the revenue on offer per unit of
    the resource, over sqrt(m), and raised by up to ten times where capacity is scarce.
    """

    step = 1.0

    def __init__(self, capacity: Floats, psi: Floats, horizon: int, seed: int) -> None:
        super().__init__(capacity, psi, horizon, seed)
        self.state = {"ledger": np.zeros((7, capacity.size))}

    def serve(
        self,
        seen: int,
        revenue: Floats,
        mean: Floats,
        std: Floats,
        available: Bools,
        trace: Floats,
        required: Bools | None = None,
    ) -> Ints:
        batch = as_batch(revenue, mean, std, available, required)
        settings = self.capacity, self.psi, self.horizon, self.key, self.step
        return _serve(*settings, self.state["ledger"], seen, batch, trace)


class Greedy(MirrorDescent):
    """Take the scheme with the most revenue that fits: the prices never leave zero."""

    step = 0.0


@compiled
def _serve(
    capacity: Floats,
    psi: Floats,
    n: int,
    key: np.uint64,
    step: float,
    ledger: Floats,
    seen: int,
    batch: Requests,
    trace: Floats,
) -> Ints:
    revenue, mean, std, available, required = batch
    size, m, k = mean.shape
    used, variance, price = ledger[0], ledger[1], ledger[2]
    offers, offered_revenue, offered_use = ledger[3], ledger[4], ledger[5]
    squared_slopes = ledger[6]
    choice, value, use = np.empty(size, np.int64), np.empty(k), np.empty((m, k))
    for i in range(size):
        t = seen + i + 1
        for j in range(m):
            before = np.sqrt((t - 1) * variance[j] / n)
            for s in range(k):
                # These increments add up to psi * sqrt(variance) when t reaches n.
                spread = np.sqrt(t * (variance[j] + std[i, j, s] ** 2) / n)
                use[j, s] = mean[i, j, s] + psi[j] * (spread - before)
        for s in range(k):
            value[s] = revenue[i, s]
            for j in range(m):
                value[s] -= price[j] * use[j, s]
                if available[i, s]:
                    offers[j] += 1
                    offered_revenue[j] += max(revenue[i, s], 0.0)
                    offered_use[j] += abs(use[j, s])
            if not (
                available[i, s] and scheme_fits(used, variance, psi, capacity, mean, std, i, s)
            ):
                value[s] = -np.inf
        s = choice[i] = best_scheme(value, key, t, required[i])
        for j in range(m):
            if trace.size:
                trace[i, PRICE, j], trace[i, BUDGET, j] = price[j], capacity[j] / n
            slope = -capacity[j] / n
            if s >= 0:
                slope += use[j, s]
                used[j] += mean[i, j, s]
                variance[j] += std[i, j, s] ** 2
            else:
                slope += psi[j] * np.sqrt(variance[j] / n) * (np.sqrt(t) - np.sqrt(t - 1))
            squared_slopes[j] += slope**2
            if squared_slopes[j] > 0 and offered_use[j] > 0:
                scarcity = min(max(offered_use[j] / offers[j] * n / capacity[j], 1.0), 100.0)
                reach = offered_revenue[j] / offered_use[j] * np.sqrt(scarcity / m)
                move = step * reach * slope / np.sqrt(squared_slopes[j] / t * n)
                price[j] = max(price[j] + move, 0.0)
    return choice
