"""From a solver's nearly feasible shares to feasible ones."""

import itertools

import numpy as np
import scipy

from ccrap.checks import Floats
from ccrap.metrics import ROUNDING
from ccrap.offline.scaling import units
from ccrap.problem import Problem


def make_feasible(problem: Problem, x: Floats, cheap: float) -> None:
    """Lower `x` in place: evenly if that loses under the share `cheap`, and else where it pays."""
    x /= np.maximum(x @ np.ones(problem.k), 1)[:, None]
    for attempt in itertools.count():
        mean, deviation = problem.use(x)
        use = mean + problem.psi * deviation
        over = use > problem.capacity
        if not over.any():
            return
        scale = (problem.capacity[over] / use[over]).min()
        if scale > 1 - cheap or (attempt > 2 and scale > 0):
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
    cuts = scipy.optimize.linprog(loss / (loss.max() or 1), -slope.T, -goal, bounds=limits).x
    if cuts is not None:
        x[rows, schemes] = np.clip(held - size * cuts, 0, held)


def overrun(problem: Problem, x: Floats) -> tuple[Floats, Floats, Floats]:
    """Each resource's excess, the least that `evaluate` forgives, and its standard deviation."""
    mean, deviation = problem.use(x)
    terms = problem.psi * deviation
    for shares, means, _ in problem._shares_with_uses(x):
        terms += shares @ np.abs(means)
    return mean + problem.psi * deviation - problem.capacity, ROUNDING * terms, deviation


def rebalance(problem: Problem, x: Floats) -> bool:
    """Move shares within requests, in place, until all holds up to rounding. Say if it does.

    Each step is the least change, relative to the shares, that removes the excess to first
    order. At an optimum a request's shares are all worth the same, so little revenue is lost.
    """
    total = x @ np.ones(problem.k)
    if not total[problem.required].all():
        return False
    x /= np.where(problem.required, total, np.maximum(total, 1))[:, None]
    rows = np.flatnonzero(((x > 0) & (x < 1)).any(axis=1))
    declined = np.maximum(1 - x[rows].sum(axis=1), 0) * ~problem.required[rows]
    shares = np.column_stack([x[rows], declined])
    for _ in range(40):
        excess, rounding, deviation = overrun(problem, x)
        if (excess <= rounding).all():
            return True
        risk = problem.psi / np.where(deviation > 0, deviation, 1)
        slope = np.zeros((problem.m, *shares.shape))
        for j, own in enumerate(slope):  # one at a time, as nearly all the input may be in `rows`
            own[:, :-1] = problem.mean[rows, j] + risk[j] * problem.std[rows, j] ** 2 * x[rows]
            own -= np.vecdot(own, shares)[:, None]
        flat = slope.reshape(problem.m, -1)
        cut = np.tensordot(_pressure((flat * shares.ravel()) @ flat.T, excess), slope, 1)
        shares = shares * np.where(cut < 1 - 1e-6, 1 - cut, 0)
        if not (cut.any() and shares.any(axis=1).all()):
            break  # no move helps
        shares /= shares.sum(axis=1, keepdims=True)
        x[rows] = shares[:, :-1]
    return False


def _pressure(effect: Floats, excess: Floats) -> Floats:
    """The y >= 0 with ``effect @ y >= excess``, and equal where y > 0. `effect` may be singular."""
    size = np.sqrt(np.diag(effect))
    size[size == 0] = np.inf  # no move changes this resource
    values, vectors = np.linalg.eigh(effect / size / size[:, None])
    root = np.sqrt(np.maximum(values, 1e-13))
    goal = np.maximum(excess / size, -1e3 * (excess / size).max(initial=0))  # room swamps excess
    return scipy.optimize.nnls((vectors * root).T, goal @ vectors / root, maxiter=1000)[0] / size
