"""The compiled loop of `guarded` and `paced`: choose a scheme, book it, and step the prices."""

from typing import NamedTuple

import numpy as np

from ccrap.checks import Floats, Ints
from ccrap.jit import argument, bare, inlined
from ccrap.online.budget import allowance
from ccrap.online.memory import MAX_REQUESTS, Memory, as_rows, excess_with, remember, use_of
from ccrap.online.policy import BUDGET, PRICE, Requests, best_scheme
from ccrap.online.pricing import descend, soften
from ccrap.online.seats import surcharge
from ccrap.online.state import Ledger, Plan

#: A fit to today needs this many requests for each one left, and this many more. A larger sample
#: would be more exact than the rest of the day can use.
SAMPLE_EACH, LEAST_SAMPLE = 6, 256
#: A fit to the past keeps at least this many requests, however little of the day is left.
LEAST_PAST = 64
#: A scheme that would move a rate by this share of its pace is judged at prices that know of it.
LARGE = 0.1
#: Such second looks are limited to this many for each doubling of the requests seen, so that no
#: order of arrival makes them slow.
LOOKS = 50
#: A fit costs more with more resources. So a look counts for more: by the square of m over this.
WIDE = 20
#: The guard of `paced` comes on this many requests before its deadline, and earlier by as many
#: as usual refills would take to repay its overdraft.
CLOSING = 10
#: Sweeps of the Newton step after each request; the next request carries on where they stop.
STEP_SWEEPS = argument(2)
_FIRST, _OPTIONAL = argument(0), argument(False)


class Guide(NamedTuple):
    """What past days add. With None in its place, their code is not compiled, nor is `paced`'s."""

    past: Memory
    level: Floats  # scales the past's columns to today's
    seats: Floats


@bare
def decide(
    plans: Plan,
    ledger: Ledger,
    curvature: Floats,
    today: Memory,
    guide: Guide | None,
    seen: int,
    batch: Requests,
    start: int,
    choice: Ints,
    trace: Floats,
    offer: Floats,
    value: Floats,
    slope: Floats,
) -> int:
    """Decide a batch from request `start` on, until one needs a fit first. Return its index.

    The last three arrays are room: for any request's rows, for a number a row, and one a resource.
    """
    plan, size, m = plans[0], choice.size, ledger.size
    for i in range(start, size):
        t, required = seen + i + 1, batch.required[i]
        count = as_rows(batch, i, offer)
        remember(today, t, offer, count, required)
        if t >= plan.next_fit or t >= plan.next_review:
            return i
        fresh = t == plan.last_fit
        best = _choose(plan, ledger, guide, t, offer, count, required, value)
        if best >= 0 and not fresh and _deserves_second_look(plan, ledger, t, offer, best):
            plan.next_fit, plan.looks = t, plan.looks + 1 + (m // WIDE) * (m // WIDE)
            return i
        soften(plan, offer, _FIRST, count, required, value)
        best = _settle_debt(plan, t, value, count, best)

        choice[i] = _scheme_index(batch, i, best)
        for j in range(m):
            if trace.size:
                trace[i, PRICE, j] = ledger[j].price if t < plan.horizon else 0.0
            if best >= 0:
                account, mean, variance = ledger[j], offer[best, 1 + j], offer[best, 1 + m + j]
                account.overdraft = max(excess_with(account, mean, variance), 0.0)
                account.used, account.variance = account.used + mean, account.variance + variance

        # Follow the fit without running it: bring its rates up to date, and take a Newton step.
        left = plan.horizon - t
        if plan.takes_steps and left > 0 and plan.width > 0:
            if guide is not None and plan.trusted:
                _drop_elapsed(plan, ledger, guide.past, guide.level, t, offer, value)
            elif not fresh:
                _blend(ledger, offer, count, value, 1 / sample_size(plan.horizon, t))
            for j in range(m):
                allowed = allowance(plan, ledger, j, ledger[j].variance_rate, left)
                slope[j], ledger[j].mean_rate = allowed - ledger[j].mean_rate, allowed
                if trace.size:
                    trace[i, BUDGET, j] = allowed
            descend(ledger, curvature, slope, STEP_SWEEPS)
            for j in range(m):
                ledger[j].mean_rate -= slope[j]
    return size


@inlined
def sample_size(horizon: int, t: int) -> int:
    """How many of today's requests, up to request `t`, a fit reads."""
    return min(t, SAMPLE_EACH * (horizon - t + 1) + LEAST_SAMPLE, MAX_REQUESTS)


@inlined
def elapsed(horizon: int, past: Memory, t: int) -> int:
    """How many past requests lie before the forecast, once `t` of today's are decided."""
    total = past.ends.size - 1
    return max(min(t * total // horizon, total - LEAST_PAST), 0)


@inlined
def _choose(
    plan: Plan,
    ledger: Ledger,
    guide: Guide | None,
    t: int,
    offer: Floats,
    count: int,
    required: bool,
    value: Floats,
) -> int:
    """The row to take, or -1. Leaves net revenues in `value`: minus infinity where barred."""
    spare = plan.deadline - CLOSING - t
    closing, overdrawn = spare < 0, False
    for j in range(ledger.size):
        overdrawn |= ledger[j].overdraft > 0
        closing |= ledger[j].refill > 0 and spare * ledger[j].refill < ledger[j].overdraft
    for r in range(count):
        # A refill is no reason to lose money on a day that has nothing to spend it on.
        allowed = offer[r, 0] > 0 or required or overdrawn or not plan.losing
        net, means, variances = offer[r, 0], offer[r, 1:], offer[r, 1 + ledger.size :]
        for j in range(ledger.size):
            if means[j] != 0 or variances[j] != 0 or overdrawn:
                account = ledger[j]
                net -= account.price * (means[j] + account.weight * variances[j])
                excess = excess_with(account, means[j], variances[j])
                repayable = account.refill > 0 and account.price < account.ceiling
                tolerated = not closing and (repayable or excess <= account.overdraft)
                allowed &= excess <= 0 or tolerated
        if not allowed:
            value[r] = -np.inf
        elif t == plan.horizon:
            value[r] = offer[r, 0]  # capacity that is left over is worth nothing
        else:
            value[r] = net
            if guide is not None and plan.seated:
                value[r] -= surcharge(plan, ledger, guide.seats, t, offer, r)
    pressed = required or (closing and overdrawn)
    best = best_scheme(value[:count], plan.key, t, pressed)
    if guide is not None and best < 0 and pressed and plan.deadline > 0:
        return _least_harm(ledger, offer, count, required)
    return best


@inlined
def _least_harm(ledger: Ledger, offer: Floats, count: int, required: bool) -> int:
    """The row, or -1, that overdraws least: first what cannot be refilled, then what can."""
    best, least = -1, (np.inf, np.inf, np.inf)
    for r in range(0 if required else -1, count):
        lasting = passing = 0.0
        for j in range(ledger.size):
            account = ledger[j]
            excess = account.overdraft
            if r >= 0:
                excess = excess_with(account, offer[r, 1 + j], offer[r, 1 + ledger.size + j])
            unit = account.usual_mean + np.sqrt(account.usual_variance) or account.capacity or 1.0
            if account.refill > 0:
                passing += max(excess, 0.0) / unit
            elif excess > account.overdraft:
                lasting += (excess - account.overdraft) / unit
        harm = (lasting, passing, -offer[r, 0] if r >= 0 else 0.0)
        if harm < least:
            best, least = r, harm
    return best


@inlined
def _deserves_second_look(plan: Plan, ledger: Ledger, t: int, offer: Floats, r: int) -> bool:
    large, sway = False, 1 / (plan.horizon - t + 1)  # on the budget
    sway += 0 if plan.trusted else 1 / t  # and on the sample, if it is today's
    for j in range(ledger.size):
        large |= use_of(offer, r, ledger, j) * sway > LARGE * ledger[j].pace
    useful = plan.looks_again and t < plan.horizon
    return large and useful and plan.looks <= LOOKS * np.log2(t + 1)


@inlined
def _settle_debt(plan: Plan, t: int, share: Floats, count: int, best: int) -> int:
    """End a run of refusals that is as long as the rest of the day, and was to yield an acceptance.

    Among many near ties the fit gives each a small share, so that none looks worth taking. Waiting
    for a clear winner could then go on until nothing fits.
    """
    if best < 0 and not plan.seated:
        part = 0.0
        for r in range(count):
            part += share[r]
        plan.owed, plan.owed_squares = plan.owed + part, plan.owed_squares + part * part
        due = plan.owed >= 1 and t - plan.last_served > plan.horizon - t
        if due and part >= plan.owed_squares / plan.owed:  # as good as those that were counted on
            best = best_scheme(share[:count], plan.key, t, _OPTIONAL)
    if best >= 0:
        plan.owed, plan.owed_squares, plan.last_served = 0.0, 0.0, t
    return best


@inlined
def _scheme_index(batch: Requests, i: int, row: int) -> int:
    """The place among all of request `i`'s schemes of its `row`-th available one."""
    s = -1
    while row >= 0:
        s += 1
        row -= batch.available[i, s]
    return s


@inlined
def _blend(ledger: Ledger, rows: Floats, count: int, share: Floats, part: float) -> None:
    """Give one request's softmax choice this `part` in the rates; a negative one takes it out."""
    for j in range(ledger.size):
        mean = variance = 0.0
        for r in range(count):
            mean += share[r] * rows[r, 1 + j]
            variance += share[r] * rows[r, 1 + ledger.size + j]
        account = ledger[j]
        account.mean_rate += part * (mean - account.mean_rate)
        account.variance_rate = max(account.variance_rate * (1 - part) + part * variance, 0.0)


@inlined
def _drop_elapsed(
    plan: Plan, ledger: Ledger, past: Memory, level: Floats, t: int, rows: Floats, share: Floats
) -> None:
    """Take out of the rates the past requests that came at the time of today's request `t`."""
    before = elapsed(plan.horizon, past, t + plan.ahead - 1)
    for old in range(before + 1, elapsed(plan.horizon, past, t + plan.ahead) + 1):
        first = past.ends[old - 1]
        count = past.ends[old] - first
        for r in range(count):
            for column in range(level.size):
                rows[r, column] = past.schemes[first + r, column] * level[column]
            share[r] = rows[r, 0]
            for j in range(ledger.size):
                share[r] -= ledger[j].price * use_of(rows, r, ledger, j)
        soften(plan, rows, _FIRST, count, past.required[old], share)
        _blend(ledger, rows, count, share, -1 / (past.ends.size - 1 - old))
