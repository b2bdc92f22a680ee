"""The fast SOCP solver: settle the clear requests by price, and optimize only over the rest.

At good prices nearly every request has one clear best option. Those requests are merged into
a single block, and the small program that is left is solved exactly. Its dual point gives an
upper bound for the whole problem, and shows which options were wrongly left out, if any.

Where requests are required, the small program may have no solution even if the whole has one.
So it may overdraw the capacities at a penalty, which is raised until it no longer pays.
"""

from functools import partial

import numpy as np

from ccrap.blas import one_thread
from ccrap.checks import Bools, Floats, Ints
from ccrap.offline import interior
from ccrap.offline.bounds import TOLERANCE, Optimum, certify, margins, tighter
from ccrap.offline.compact import Uses, entries, packed
from ccrap.offline.infeasible import Undecided, refute
from ccrap.offline.scaling import least_revenue, units
from ccrap.offline.screening import screen
from ccrap.offline.ties import solve_tied
from ccrap.problem import Problem

_SMALL = 1200  # up to this many options, screening saves nothing
_AMPLE = 5000  # with more than this many, a proof that no plan exists is not sharpened
_DEARER = 16  # a use takes about this many times the memory in the small program as in the input
_FEW_USES = 20_000  # which take a few megabytes there
_LEAST_WIDTH = 4  # an option takes the memory of this many uses, even if it has fewer
_PENALTIES = (1e3, 1e6, 1e9, 1e12)  # for a unit of overdraft, in typical revenues


@one_thread()
def solve_structured(problem: Problem) -> Optimum:
    """Solve the SOCP of a problem whose psi is at least 0. It raises as `solve_offline` does."""
    problem = problem.centred()
    if not problem.required.any():
        return _search(problem, 1e9)
    best = _search(problem, _PENALTIES[0])
    if best.lower == -np.inf:
        x = refute(problem, partial(_search, penalty=_PENALTIES[1])).x
        net = margins(problem.revenue, problem.mean, problem.available, 0 * best.prices)
        best = tighter(best, certify(problem, x, 0 * best.prices, net, "structured"))
    for penalty in _PENALTIES[1:]:
        if not best.closed:
            best = tighter(best, _search(problem, penalty))
    if best.lower == -np.inf:
        raise Undecided("the solver")
    return best


def _search(problem: Problem, penalty: float) -> Optimum:
    """The bounds that prices of up to `penalty` give. `lower` is minus infinity without a plan."""
    n, k = problem.n, problem.k
    (money, unit), uses = units(problem), packed(problem)
    offered = np.column_stack([problem.available, ~problem.required])  # column k declines
    room = max(problem.mean.size // _DEARER, _FEW_USES) // max(uses.mean.shape[1], _LEAST_WIDTH)
    most = room + 5 * problem.m  # even without ties, each price leaves a few options in doubt
    if offered.sum() <= min(_SMALL, most):
        choice, free = np.where(problem.required, problem.available.argmax(axis=1), k), offered
    else:
        choice, lead = screen(problem, uses, money, unit, penalty)
        close = min(int(np.sqrt(n) + 25) * (1 + problem.m // 4), room // 2)
        free = _smallest(lead, int(np.count_nonzero(lead < 0)) + close)
        del lead

    while True:
        if np.count_nonzero(free) > most:
            if tied := solve_tied(problem, uses, money, unit, penalty):
                return tied
            most = free.size
        x, prices, net = _solve_free(problem, uses, money, unit, choice, free, penalty)
        best = certify(problem, x, prices, net, "structured")
        if best.gap <= TOLERANCE / 2:
            return best
        # Set free the options that these prices favour, and those nearest to it.
        lead = np.column_stack([net, np.where(problem.required, -np.inf, 0.0)])
        inside = free | (choice[:, None] == np.arange(k + 1))
        del x, net
        np.subtract(lead.max(axis=1, where=inside, initial=-np.inf)[:, None], lead, out=lead)
        lead[inside] = np.inf
        wrong, size = int(np.count_nonzero(lead < 0)), int(np.count_nonzero(free))
        overdrawn = problem.required.any() and prices @ unit > 0.99 * penalty * money
        if not np.isfinite(lead.min()) or (wrong == 0 and (best.closed or overdrawn)):
            return best
        if overdrawn and size > _AMPLE and best.upper < np.minimum(problem.revenue, 0).sum():
            return best  # no plan could earn so little, so there is none
        free |= _smallest(lead, min(2 * wrong, size) + size // 4 + 1 if wrong else 2 * size)
        del best, lead


def _smallest(lead: Floats, count: int) -> Bools:
    """Mark the `count` smallest finite entries, and those tied with them."""
    count = min(count, lead.size - 1)
    return (lead <= np.partition(lead, count, axis=None)[count]) & (lead < np.inf)


def _solve_free(
    problem: Problem,
    uses: Uses,
    money: float,
    unit: Floats,
    choice: Ints,
    free: Bools,
    penalty: float,
) -> tuple[Floats, Floats, Floats]:
    """Optimize over the `free` options. Return shares, prices and each scheme's net value."""
    n, m, k, psi = problem.n, problem.m, problem.k, problem.psi
    in_doubt = np.zeros(n, bool)
    in_doubt[np.flatnonzero(free) // (k + 1)] = True
    doubtful, settled = np.flatnonzero(in_doubt), np.flatnonzero(~in_doubt & (choice < k))
    options = free[doubtful]
    options[np.arange(doubtful.size), choice[doubtful]] = True
    group, scheme = np.nonzero(options)
    real = np.flatnonzero(scheme < k)
    rows, schemes = doubtful[group[real]], scheme[real]

    # The last group is the block of settled requests: take it, or decline it if all may be.
    x = np.zeros((n, k))
    x[settled, choice[settled]] = 1
    block_mean, block_std = problem.use(x)
    block = [doubtful.size] * (1 if problem.required.any() else 2)
    group = np.append(group, block)
    c = np.zeros(group.size)
    c[real], c[-1] = problem.revenue[rows, schemes], np.vdot(problem.revenue, x)
    j, which, a, sigma = entries(uses, rows, schemes)
    own = j, real[which], a, sigma
    blocks = np.arange(m), np.full(m, group.size - 1), block_mean, block_std
    order = np.argsort(np.append(j, blocks[0]), kind="stable")
    j, option, a, sigma = (np.append(*pair)[order] for pair in zip(own, blocks))
    program = interior.Program(
        c / money, group, problem.capacity / unit, j, option, a / unit[j], sigma * (psi / unit)[j]
    )
    if problem.required.any():
        wider = interior.with_overdraft(program, penalty)
        shares, z = interior.solve(wider, TOLERANCE / 10, least_revenue(problem) / money)
        shares, z = shares[:-2], np.append(z[:m], z[m:][wider.option < group.size])
    else:
        shares, z = interior.solve(program, TOLERANCE / 10)

    x *= shares[-1]
    x[rows, schemes] = shares[real]
    prices, tilt = z[:m] * money / unit, z[m:] * money / unit[j]
    net = margins(problem.revenue, problem.mean, problem.available, prices)
    net[rows, schemes] += program.by_option(psi[j] * sigma * tilt)[real]
    # The block's dual weight is spread over its members in proportion to their deviations.
    spread = psi * tilt[option == group.size - 1] / np.where(block_std > 0, block_std, 1)
    stds = problem.std[settled, :, choice[settled]]
    net[settled, choice[settled]] += np.square(stds, out=stds) @ spread
    return x, prices, net
