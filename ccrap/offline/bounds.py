"""The two sides of a certificate: a feasible solution below, a dual value above."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from ccrap.checks import Bools, Floats
from ccrap.jit import compiled
from ccrap.problem import Problem

#: The relative gap at which two bounds count as closed.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Optimum:
    """The best that hindsight can do, held between two bounds.

    Attributes:
        x: (n, k) a feasible share of each scheme.
        lower: Its revenue.
        upper: A proven bound on the revenue of every feasible solution.
        prices: (m,) what a unit of each capacity is worth. For the integer problem,
            the prices of its relaxation.
        solver: "structured", "clarabel", "highs" or "scip".
    """

    x: Floats
    lower: float
    upper: float
    prices: Floats
    solver: str

    @property
    def gap(self) -> float:
        """The distance between the bounds, relative to the upper one."""
        return (self.upper - self.lower) / self.upper if self.upper > 0 else 0.0

    @property
    def closed(self) -> bool:
        """Whether the bounds agree to 1e-6."""
        return self.gap <= TOLERANCE


def units(problem: Problem) -> tuple[float, Floats]:
    """A typical revenue and a typical use of each resource, to solve in units near 1."""
    revenue, use = _magnitudes(
        problem.revenue, problem.mean, problem.std, problem.psi, problem.available
    )
    return revenue or 1.0, np.where(use > 0, use, np.maximum(problem.capacity, 1.0))


@compiled
def _magnitudes(
    revenue: Floats, mean: Floats, std: Floats, psi: Floats, available: Bools
) -> tuple[float, Floats]:
    n, m, k = mean.shape
    money, use, count = 0.0, np.zeros(m), 0
    for t in range(n):
        for s in range(k):
            if available[t, s]:
                count += 1
                money += max(revenue[t, s], 0.0)
                for j in range(m):
                    use[j] += abs(mean[t, j, s]) + psi[j] * std[t, j, s]
    return money / max(count, 1), use / max(count, 1)


@compiled
def margins(revenue: Floats, mean: Floats, available: Bools, prices: Floats) -> Floats:
    """(n, k) revenue less the price of the mean use; minus infinity where unavailable."""
    n, m, k = mean.shape
    margin = np.empty((n, k))
    for t in range(n):
        for s in range(k):
            value = revenue[t, s]
            for j in range(m):
                value -= prices[j] * mean[t, j, s]
            margin[t, s] = value if available[t, s] else -np.inf
    return margin


def certify(problem: Problem, x: Floats, prices: Floats, net: Floats, solver: str) -> Optimum:
    """Turn a solver's nearly feasible shares, changed in place, and its dual point into bounds.

    `net` is `margins` less a charge ``sum_j psi_j std_tjl y_jtl`` for risk. By Cauchy-Schwarz,
    ``prices . capacity + sum_t max(0, max_l net_tl)`` bounds the optimum for any prices >= 0
    and any y with ``norm(y_j) <= prices_j``.
    """
    _make_feasible(problem, x)
    lower = float(np.vdot(problem.revenue, x))
    if lower <= 0:
        x[:], lower = 0.0, 0.0
    best = np.zeros(problem.n)
    for column in net.T:  # much faster than a reduction along the short axis
        np.maximum(best, column, out=best)
    upper = float(prices @ problem.capacity + best.sum())
    if lower == 0 and not (problem.available & (problem.revenue > 0)).any():
        upper, prices = 0.0, np.zeros(problem.m)
    return Optimum(x, lower, max(upper, lower), prices, solver)


def _make_feasible(problem: Problem, x: Floats) -> None:
    x /= np.maximum(x @ np.ones(problem.k), 1)[:, None]
    for attempt in itertools.count():
        mean, deviation = problem.use(x)
        use = mean + problem.psi * deviation
        over = use > problem.capacity
        if not over.any():
            return
        scale = (problem.capacity[over] / use[over]).min()
        if scale > 1 - TOLERANCE / 10 or (attempt > 2 and scale > 0):
            x *= scale * (1 - 1e-13 * 2**attempt)  # use is homogeneous in x
        elif attempt <= 2:
            _trim(problem, x, deviation, use - problem.capacity)
        else:
            touches = (problem.mean[:, over] != 0) | (problem.std[:, over] > 0)
            x[touches.any(axis=1)] = 0


def _trim(problem: Problem, x: Floats, deviation: Floats, excess: Floats) -> None:
    """Cut the shares that shed the excess most cheaply: scaling cannot reach a capacity of 0."""
    rows, schemes = np.nonzero(x)
    held, unit = x[rows, schemes], units(problem)[1]
    risk = problem.psi / np.where(deviation > 0, deviation, 1) * problem.std[rows, :, schemes] ** 2
    slope = (problem.mean[rows, :, schemes] + risk * held[:, None]) / unit
    size = max((excess / unit).max(), 1e-12)  # the unit of the cuts, well above rounding
    goal = excess / unit / size + 0.5 * (slope > 0).any(axis=0)
    loss = np.abs(problem.revenue[rows, schemes])
    limits = np.column_stack([np.zeros_like(held), held / size])
    cuts = linprog(loss / (loss.max() or 1), -slope.T, -goal, bounds=limits).x
    if cuts is not None:
        x[rows, schemes] = np.clip(held - size * cuts, 0, held)
