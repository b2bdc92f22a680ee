"""The SOCP when so many schemes tie, as where revenue equals use, that prices settle few requests.

Once the root in each cone is replaced by its tangent, a request's best shares at given prices
solve a small quadratic program of its own. A pull towards the last shares makes them unique, and
the dual smooth. This is the proximal point method, and it keeps little besides the shares.
"""

import logging
from typing import Any

import numpy as np
import scipy

from ccrap.checks import Bools, Floats
from ccrap.jit import compiled
from ccrap.offline.bounds import TOLERANCE, Optimum, certify, margins
from ccrap.offline.compact import Uses
from ccrap.problem import Problem

#: In typical revenues, one a round. The later rounds are short, and let the tangents settle.
_PULLS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-4, *[1e-5] * 5, *[1e-6] * 10)
_SPARE = 3e-8  # of each resource's use is held back, so that inexact prices leave a plan that fits
_log = logging.getLogger(__name__)


def solve_tied(
    problem: Problem, uses: Uses, money: float, unit: Floats, dearest: float
) -> Optimum | None:
    """Closed bounds, or None if they are not reached. The arguments are those of `screen`."""
    n, m, psi = problem.n, problem.m, problem.psi
    arrays = problem.revenue, *uses, problem.available, problem.required
    last, x, totals = np.zeros((n, problem.k)), np.empty((n, problem.k)), np.empty((3, m))
    scaled, deviation, spare = np.full(m, 0.5 / m), unit * np.sqrt(n) / 4, _SPARE * unit * n
    for j in np.flatnonzero(psi * deviation > problem.capacity):
        if problem.capacity[j] > 0 and problem.mean[:, j].min() >= 0:  # or nothing would fit
            deviation[j] = problem.capacity[j] / psi[j]

    def dual(scaled: Floats, pull: float) -> tuple[float, Floats]:
        _log.debug("sharing out the requests whose schemes tie")
        price = scaled * money / unit
        value = _fill(*arrays, price, price * psi / (2 * deviation), pull * money, last, x, totals)
        room = problem.capacity - psi * deviation / 2 - spare
        slope = room - totals[0] - psi * totals[1] / (2 * deviation)
        return (value + price @ room) / (money * n), slope / (unit * n)

    for pull in _PULLS:
        options = {"maxfun": 100 + 4 * m, "ftol": 0, "gtol": (spare / unit).min() / (3 * n)}
        scaled = scipy.optimize.minimize(
            dual, scaled, pull, "L-BFGS-B", jac=True, bounds=[(0, dearest)] * m, options=options
        ).x
        if scaled.max() >= dearest:  # as where no plan exists
            break
        dual(scaled, pull)
        last[:], deviation = x, np.maximum(np.sqrt(totals[1]), 1e-3 * deviation)
        spare = _SPARE * (totals[2] + psi * deviation)
        if (totals[0] + psi * np.sqrt(totals[1]) <= problem.capacity).all():
            prices = scaled * money / unit
            net = np.einsum("j,tjs,tjs,ts->ts", -prices * psi / deviation, *[problem.std] * 2, x)
            net += margins(problem.revenue, problem.mean, problem.available, prices)
            if (best := certify(problem, x, prices, net, "structured")).gap <= TOLERANCE / 2:
                return best
            del net, best
    return None


@compiled
def _fill(
    revenue: Floats,
    mean: Floats,
    std: Floats,
    resource: Any,
    available: Bools,
    required: Bools,
    price: Floats,
    weight: Floats,
    pull: float,
    last: Floats,
    x: Floats,
    totals: Floats,
) -> float:
    """Write each request's best shares into `x`, and return their value.

    The rows of `totals` get their means, their variances and their means without the signs.
    """
    n, width, k = mean.shape
    gain, give, total = np.empty(k), np.empty(k), 0.0  # a share x is worth gain x - x^2 / (2 give)
    totals.fill(0.0)
    for t in range(n):
        for s in range(k):
            net, bend = revenue[t, s] + pull * last[t, s], pull
            for e in range(width):
                j = e if resource is None else resource[t, e, s]
                net -= price[j] * mean[t, e, s]
                bend += 2 * weight[j] * std[t, e, s] ** 2
            gain[s], give[s] = net if available[t, s] else -np.inf, 1 / bend
        level = -np.inf if required[t] else 0.0  # it rises until the shares above it sum to 1
        for _ in range(k):
            above, rate = -1.0, 0.0
            for s in range(k):
                if gain[s] > level:
                    above, rate = above + gain[s] * give[s], rate + give[s]
            if rate == 0 or not above / rate > level:
                break
            level = above / rate
        for s in range(k):
            x[t, s] = share = max(gain[s] - level, 0.0) * give[s]
            total -= pull * last[t, s] ** 2 / 2
            if share > 0:
                total += share * (gain[s] + level) / 2
                for e in range(width):
                    j = e if resource is None else resource[t, e, s]
                    totals[0, j] += share * mean[t, e, s]
                    totals[1, j] += (share * std[t, e, s]) ** 2
                    totals[2, j] += share * abs(mean[t, e, s])
    return total
