"""Prices that spend the capacity left on a forecast of the requests left.

The fit minimizes a smoothed dual of "serve the rest of the day with requests like this sample" by
a damped Newton method. Every constant is a ratio, so no unit enters a decision.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccrap.checks import Floats
from ccrap.jit import argument, bare, inlined, vectorized
from ccrap.online.budget import allowance
from ccrap.online.sample import Sample, net_in
from ccrap.online.state import Ledger, Plan

#: The softmax's width, in sampling errors of the prices. Any sharper would follow the noise.
WIDTH = 0.3
#: A request's stake is its best revenue, or this share of the usual, so that no width is 0.
LEAST_STAKE = 0.1
#: An option this many widths behind the best gets no share, which saves most exponentials.
CUTOFF = 12.0
#: A fit is done when its rates meet the budget to within this share of their sampling error.
TOLERANCE = 0.15
#: Weights depend on the final deviations, and those on the prices. They are fitted in turn until
#: they agree this well, or this many times.
AGREEMENT, MAX_ROUNDS = 0.1, 6
#: Limits on the Newton steps of a round, and on the sweeps that solve for each.
MAX_STEPS, SWEEPS = 30, argument(20)
#: Levenberg and Marquardt's damping, in ridges: the first, its fall after a good step, its rise
#: after a bad one, and the least after a bad one, which is also kept for the steps between fits.
FIRST_DAMPING, EASING, STIFFENING, SAFE_DAMPING = 0.1, 3, 6, 0.3
#: A ridge is the curvature of a demand that falls in proportion to its price. Near a price of 0
#: it is that at this share of the usual revenue per unit.
LEAST_PRICE = 0.2
#: The variance to come is taken to be at least this share of one usual scheme's, so that a weight
#: is finite before anything is accepted.
LEAST_VARIANCE = 0.05
#: While a reserve builds up little is accepted, and that must not make variance dear. Each
#: request is then taken to add at least this share of the usual.
RESERVE_VARIANCE = 0.3
#: Ceilings on a price, in usual revenues for a usual use. A reserve may be out of reach and is
#: not worth any price; a capacity is, and its ceiling only keeps the arithmetic finite.
RESERVE_CEILING, CEILING = 30.0, 1e9
#: Where a scheme touches under one resource in this many, each price rests on few requests. The
#: sampling errors above then grow with the root of the shortfall.
SPARSE = 8

_TRIAL = np.dtype([(x, float) for x in ("budget", "ridge", "kept", "mean", "variance", "mix")])


class _Work(NamedTuple):
    """Room for a fit's sums."""

    trial: NDArray[Any]  # for each resource: its aim, its best price, and rates at the trial prices
    slope: Floats
    model: Floats  # (m, m) the Hessian at the trial prices, and then the damped one at the best
    share: Floats  # of each scheme


def refit(plans: Plan, ledger: Ledger, curvature: Floats, sample: Sample, t: int) -> None:
    """Fit the prices for request `t` and all after it, to a sample that has been surveyed."""
    m = ledger.size
    work = np.empty(m, _TRIAL), np.empty(m), np.empty((m, m)), np.empty(sample.starts.size)
    _refit(plans, ledger, curvature, sample, t, _Work(*work))


@bare
def _refit(
    plans: Plan, ledger: Ledger, curvature: Floats, sample: Sample, t: int, work: _Work
) -> None:
    plan, m, trial = plans[0], ledger.size, work.trial
    size, left = sample.requests.size - 1, plan.horizon - t + 1
    rows = sample.requests[size].end
    entries = sample.starts[rows]
    thin = np.sqrt(max(m * rows / (SPARSE * (entries or 1.0)), 1.0))
    plan.width = WIDTH * np.sqrt(1 / size + 0.5 / left) * thin  # on average, half of `left` is left
    tolerance = TOLERANCE * np.sqrt(1 / size + 1 / left) * thin
    for _ in range(MAX_ROUNDS):
        for j in range(m):
            trial[j].budget = _linearize(plan, ledger, j, t)
        for e in range(entries):
            entry = sample.entries[e]
            entry.use = entry.mean + ledger[entry.j].weight * entry.variance
        for attempt in range(2):
            for j in range(m):
                ledger[j].price *= attempt == 0
                trial[j].ridge = _set_scales(plan, ledger, j, trial[j].budget)
            lowest, damping = np.inf, FIRST_DAMPING
            for step in range(MAX_STEPS):
                value, earned = _dual(plan, ledger, sample, work)
                if better := value < lowest or step == 0:
                    lowest, plan.losing = value, earned <= 0 and not plan.must_serve
                damping = damping / EASING if better else max(STIFFENING * damping, SAFE_DAMPING)
                settled = _keep_best(ledger, curvature, work, better, damping, tolerance)
                if settled or step == MAX_STEPS - 1:
                    break
                descend(ledger, work.model, work.slope, SWEEPS)
            # Required requests that seemed not to fit may have sent the prices so high that
            # Newton's method cannot bring them back. It then starts again from 0.
            if settled or not plan.must_serve:
                break
        if _weights_agree(ledger, left):
            break
    for j in range(m):
        curvature[j, j] += SAFE_DAMPING * trial[j].ridge


@inlined
def _linearize(plan: Plan, ledger: Ledger, j: int, t: int) -> float:
    """Set the weight from the tangent at the final deviation, and return the budget a request."""
    account, left = ledger[j], plan.horizon - t + 1
    usual = account.usual_variance
    rate = max(account.variance_rate, usual if t == 1 else LEAST_VARIANCE * usual / left)
    if account.psi > 0 and account.refill == 0:  # the risk term alone cannot pass the capacity
        most = max(account.capacity - account.used, 0.0) / account.psi
        rate = max(min(rate, (most * most - account.variance) / left), 0.0)
    least = RESERVE_VARIANCE * usual if account.refill > 0 else 0.0
    final = np.sqrt(account.variance + left * max(rate, least))
    account.weight = account.psi / (2 * final) if final > 0 and plan.charges_variance else 0.0
    return allowance(plan, ledger, j, rate, left) + account.weight * rate


@inlined
def _set_scales(plan: Plan, ledger: Ledger, j: int, budget: float) -> float:
    """Set the ceiling and the pace, and return the ridge."""
    account = ledger[j]
    size = account.usual_mean + abs(account.weight) * account.usual_variance
    if size == 0:
        account.price = account.ceiling = 0.0
        return 0.0
    account.ceiling = CEILING * plan.money / size
    if account.refill > 0 and not plan.must_serve:
        account.ceiling = RESERVE_CEILING * plan.money / account.refill
    account.price = min(account.price, account.ceiling)
    account.pace = max(abs(budget), account.refill, size / CEILING)
    return account.pace / (account.price + LEAST_PRICE * plan.money / size)


@inlined
def _weights_agree(ledger: Ledger, left: int) -> bool:
    agree = True
    for j in range(ledger.size):
        account = ledger[j]
        if account.weight != 0 and account.price > 0 and account.refill == 0:
            final = np.sqrt(account.variance + left * account.variance_rate)
            agree &= abs(2 * final * account.weight / account.psi - 1) < AGREEMENT
    return agree


@inlined
def _keep_best(
    ledger: Ledger, curvature: Floats, work: _Work, better: bool, damping: float, tolerance: float
) -> bool:
    """Leave the best prices and their rates in `ledger`, and their Hessian in `curvature`.

    Sets up the model for the next step, and returns whether those prices meet the budget.
    """
    settled, m, (trials, slope, model, _) = True, ledger.size, work
    for j in range(m):
        account, trial = ledger[j], trials[j]
        if better:
            trial.kept = account.price
            account.mean_rate, account.variance_rate = trial.mean, trial.variance
        account.price = trial.kept
        slope[j] = trial.budget - account.mean_rate - account.weight * account.variance_rate
        can_move = account.price > 0 if slope[j] > 0 else account.price < account.ceiling
        settled &= not (can_move and abs(slope[j]) > tolerance * account.pace)
        for i in range(m):
            curvature[j, i] = model[j, i] = model[j, i] if better else curvature[j, i]
        model[j, j] += damping * trial.ridge
    return settled


@vectorized
def descend(ledger: Ledger, curvature: Floats, slope: Floats, sweeps: int) -> None:
    """Coordinate descent on a quadratic model, moving the prices and their `slope` in place."""
    for _ in range(sweeps):
        for j in range(ledger.size):
            account = ledger[j]
            if curvature[j, j] > 0:
                moved = min(max(account.price - slope[j] / curvature[j, j], 0.0), account.ceiling)
                change, account.price = moved - account.price, moved
                for i in range(ledger.size if change else 0):
                    slope[i] += curvature[j, i] * change


@inlined
def _dual(plan: Plan, ledger: Ledger, sample: Sample, work: _Work) -> tuple[float, float]:
    """The dual's value per request, and the revenue. Fills in the trial's rates and Hessian."""
    (requests, revenue, starts, entries), (trial, _, hessian, share) = sample, work
    m, size = ledger.size, requests.size - 1
    for j in range(m):
        trial[j].mean = trial[j].variance = trial[j].mix = 0.0
        for i in range(j + 1):
            hessian[j, i] = 0.0
    value = earned = 0.0
    for t in range(1, size + 1):
        start, stop = requests[t - 1].end, requests[t].end
        for r in range(start, stop):
            share[r] = net_in(sample, r, ledger)
        worth, width = soften(plan, revenue, start, stop, requests[t].required, share)
        value += worth
        for r in range(start, stop):
            if share[r] > 0:
                earned += share[r] * revenue[r, 0]
                for e in range(starts[r], starts[r + 1]):
                    entry, j = entries[e], entries[e].j
                    trial[j].mean += share[r] * entry.mean
                    trial[j].variance += share[r] * entry.variance
                    # The Hessian of a softmax is the covariance of the use chosen, over its width.
                    if width > 0:
                        trial[j].mix += share[r] * entry.use
                        scaled = share[r] * entry.use / width
                        for other in range(starts[r], e + np.uint64(1)):
                            hessian[j, entries[other].j] += scaled * entries[other].use
        for j in range(m - 1 if width > 0 else -1, -1, -1):
            if trial[j].mix != 0:
                scaled = trial[j].mix / width
                for i in range(j + 1):
                    hessian[j, i] -= scaled * trial[i].mix
                trial[j].mix = 0.0
    value /= size
    for j in range(m):
        trial[j].mean, trial[j].variance = trial[j].mean / size, trial[j].variance / size
        value += ledger[j].price * trial[j].budget
        for i in range(j + 1):
            hessian[i, j] = hessian[j, i] = hessian[j, i] / size
    return value, earned


@inlined
def soften(
    plan: Plan, rows: Floats, start: int, stop: int, required: bool, net: Floats
) -> tuple[float, float]:
    """Turn one request's `net` revenues into softmax shares, in place.

    Returns the soft maximum, and the width; that is 0 if one option takes all.
    """
    declining = -np.inf if required and stop > start else 0.0
    top, stake = declining, LEAST_STAKE * plan.money
    for r in range(start, stop):
        top, stake = max(top, net[r]), max(stake, rows[r, 0] if net[r] > -np.inf else 0.0)
    width = plan.width * stake
    total = _weight(top - declining, width)
    for r in range(start, stop):
        net[r] = _weight(top - net[r], width)
        total += net[r]
    if total > 1:
        for r in range(start, stop):
            net[r] /= total
    return (top + width * np.log(total), width) if total > 1 else (top, 0.0)


@inlined
def _weight(behind: float, width: float) -> float:
    if not behind <= CUTOFF * width:
        return 0.0
    return np.exp(-behind / width) if behind > 0 else 1.0
