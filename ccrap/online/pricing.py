"""Fitting prices to the requests seen so far and the capacity that is left.

The fit minimizes a smoothed dual of "serve the rest of the horizon with requests like these"
by a damped Newton method. Every threshold is a ratio, so no unit enters a decision.
"""

import numpy as np

from ccrap.checks import Floats, Ints
from ccrap.jit import compiled, inlined
from ccrap.online.history import MAX_REQUESTS, stored_by
from ccrap.online.policy import fits

#: The rows of the ledger, which has a column for each resource.
(
    USED,  # total mean accepted
    VARIANCE,  # total variance accepted
    PRICE,
    WEIGHT,  # psi / 2U: the capacity that a unit of variance takes
    MEAN_RATE,  # mean use per request at these prices
    VARIANCE_RATE,
    REFILL,  # root mean square of the negative means
    CEILING,  # the highest price allowed
    PACE,  # the scale of the use per request that is planned
) = range(9)
#: The entries of the smoothing: its relative width, and the least revenue it is relative to.
WIDTH, FLOOR = range(2)
#: An option this many widths behind the best gets no share.
CUTOFF = 12.0


@inlined
def sample_size(t: int, left: int) -> int:
    """Near the end, a larger sample would be more exact than the few requests left can use."""
    return min(t, 6 * left + 256, MAX_REQUESTS)


@inlined
def allowance(
    room: float, variance: float, rate: float, psi: float, refill: float, left: int
) -> float:
    """The mean use per request that `room` allows, if variance grows at `rate`.

    Where negative means refill a resource, its constraint can bind on the way and not just at
    the end, so shorter horizons count too, with a reserve for the random walk of the slack.
    """
    allowed = (room - psi * np.sqrt(variance + left * rate)) / left
    steps = 4.0
    while refill > 0 and steps < left:
        reserve = 3 * refill * np.sqrt(steps * (1 - steps / left))
        allowed = min(allowed, (room - psi * np.sqrt(variance + steps * rate) - reserve) / steps)
        steps *= 2
    return allowed


@inlined
def descend(curvature: Floats, slope: Floats, price: Floats, ceiling: Floats, sweeps: int) -> None:
    """Coordinate descent on a quadratic model, moving `price` and its `slope` in place."""
    for _ in range(sweeps):
        for j in range(price.size):
            if curvature[j, j] > 0:
                moved = min(max(price[j] - slope[j] / curvature[j, j], 0.0), ceiling[j])
                change, price[j] = moved - price[j], moved
                for i in range(price.size):
                    slope[i] += curvature[j, i] * change


@compiled
def refit(
    capacity: Floats,
    psi: Floats,
    schemes: Floats,
    stored: Ints,
    t: int,
    left: int,
    price_variance: bool,
    keep_reserve: bool,
    ledger: Floats,
    curvature: Floats,
    smoothing: Floats,
) -> None:
    """Fit the ledger at request `t`. It is in the sample, and among the `left` still to serve."""
    m = capacity.size
    sample, ends, typical = _gather(capacity, psi, schemes, stored, t, left, ledger)
    money = typical[0]
    if money == 0:
        return
    smoothing[WIDTH], smoothing[FLOOR] = 0.3 * np.sqrt(1 / ends.size + 0.5 / left), 0.1 * money
    tolerance = 0.15 * np.sqrt(1 / ends.size + 1 / left)  # well inside the sampling error
    price, weight = ledger[PRICE], ledger[WEIGHT]
    target, ridge, slope, tried = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    rates, model = np.zeros((2, m)), np.zeros((m, m))
    for _ in range(6):  # the weights depend on the final deviations, and those on the prices
        for j in range(m):
            room, variance = capacity[j] - ledger[USED, j], ledger[VARIANCE, j]
            usual, refill = typical[1 + m + j], ledger[REFILL, j]
            rate = max(ledger[VARIANCE_RATE, j], usual if t == 1 else 0.05 * usual / left)
            if psi[j] > 0 and refill == 0:
                rate = max(min(rate, ((room / psi[j]) ** 2 - variance) / left), 0.0)
            # While a reserve builds up, little is accepted; that must not make variance dear.
            final = np.sqrt(variance + left * max(rate, 0.3 * usual if refill > 0 else 0.0))
            weight[j] = psi[j] / (2 * final) if final > 0 and price_variance else 0.0
            allowed = allowance(room, variance, rate, psi[j], refill * keep_reserve, left)
            target[j] = allowed + weight[j] * rate
            size = typical[1 + j] + abs(weight[j]) * usual
            if size > 0:
                # A reserve can be out of reach, and then the price must stop somewhere.
                ledger[CEILING, j] = 30 * money / refill if refill > 0 else 1e9 * money / size
                price[j] = min(price[j], ledger[CEILING, j])
                ledger[PACE, j] = max(abs(target[j]), refill, 1e-9 * size)
                ridge[j] = ledger[PACE, j] / (price[j] + 0.2 * money / size)
            else:
                price[j] = ledger[CEILING, j] = 0.0

        lowest, damping = np.inf, 0.1
        for j in range(m):
            tried[j] = price[j]
        for _ in range(30):
            value = _dual(sample, ends, smoothing, tried, weight, target, rates, model)
            if value < lowest:
                lowest, damping = value, damping / 3
                for j in range(m):
                    price[j] = tried[j]
                    ledger[MEAN_RATE, j], ledger[VARIANCE_RATE, j] = rates[0, j], rates[1, j]
                    for i in range(m):
                        curvature[j, i] = model[j, i]
            else:
                damping = max(6 * damping, 0.3)
            settled = True
            for j in range(m):
                slope[j] = target[j] - ledger[MEAN_RATE, j] - weight[j] * ledger[VARIANCE_RATE, j]
                can_move = price[j] > 0 if slope[j] > 0 else price[j] < ledger[CEILING, j]
                settled &= not (can_move and abs(slope[j]) > tolerance * ledger[PACE, j])
                tried[j] = price[j]
                for i in range(m):
                    model[j, i] = curvature[j, i]
                model[j, j] += damping * ridge[j]
            if settled:
                break
            descend(model, slope, tried, ledger[CEILING], 20)

        consistent = True
        for j in range(m):
            if weight[j] != 0 and price[j] > 0 and ledger[REFILL, j] == 0:
                final = np.sqrt(ledger[VARIANCE, j] + left * ledger[VARIANCE_RATE, j])
                consistent &= abs(2 * final * weight[j] / psi[j] - 1) < 0.1
        if consistent:
            break
    for j in range(m):
        curvature[j, j] += 0.3 * ridge[j]


@compiled
def _gather(
    capacity: Floats, psi: Floats, schemes: Floats, stored: Ints, t: int, left: int, ledger: Floats
) -> tuple[Floats, Ints, Floats]:
    """The recent schemes that can still fit, where each request ends, and each column's scale."""
    m, (rows, width) = capacity.size, schemes.shape
    first, last = t - sample_size(t, left), stored_by(stored, t)
    while last - stored_by(stored, first) > rows:
        first += 1
    count = last - stored_by(stored, first)
    sample, ends = np.empty((count, width)), np.empty(t - first, np.int64)
    typical, refill = np.zeros(width), np.zeros(m)
    row = (last - count) % rows
    for r in range(count):
        for column in range(width):
            sample[r, column] = schemes[row, column]
            typical[column] += abs(schemes[row, column])
        for j in range(m):
            refill[j] += min(schemes[row, 1 + j], 0.0) ** 2
        row = row + 1 if row + 1 < rows else 0
    for column in range(width):
        typical[column] /= max(count, 1)
    for j in range(m):
        ledger[REFILL, j] = np.sqrt(refill[j] / max(count, 1))
    kept = r = 0
    for i in range(ends.size):
        while r < stored_by(stored, first + i + 1) - (last - count):
            possible = True
            for j in range(m):
                used = ledger[USED, j] + sample[r, 1 + j]
                variance = ledger[VARIANCE, j] + sample[r, 1 + m + j]
                possible &= refill[j] > 0 or fits(used, variance, psi[j], capacity[j])
            if possible:
                for column in range(width if kept < r else 0):
                    sample[kept, column] = sample[r, column]
                kept += 1
            r += 1
        ends[i] = kept
    return sample, ends, typical


@compiled
def _dual(
    sample: Floats,
    ends: Ints,
    smoothing: Floats,
    price: Floats,
    weight: Floats,
    target: Floats,
    rates: Floats,
    curvature: Floats,
) -> float:
    """The dual's value per request, with softmax choices. Fills in their rates and its Hessian."""
    m = price.size
    share, use, mix = np.empty(len(sample)), np.empty(m), np.empty(m)
    rates.fill(0.0)
    curvature.fill(0.0)
    value, start = 0.0, 0
    for end in ends:
        top, stake = 0.0, smoothing[FLOOR]
        for r in range(start, end):
            net = sample[r, 0]
            for j in range(m):
                net -= price[j] * (sample[r, 1 + j] + weight[j] * sample[r, 1 + m + j])
            share[r], top, stake = net, max(top, net), max(stake, sample[r, 0])
        width = smoothing[WIDTH] * stake
        total = softened(top, width)
        for r in range(start, end):
            share[r] = softened(top - share[r], width)
            total += share[r]
        contested = total > 1
        value += top + width * np.log(total) if contested else top
        for j in range(m):
            mix[j] = 0.0
        for r in range(start, end):
            if share[r] > 0:
                part = share[r] / total
                for j in range(m):
                    rates[0, j] += part * sample[r, 1 + j]
                    rates[1, j] += part * sample[r, 1 + m + j]
                for j in range(m if contested else 0):
                    use[j] = sample[r, 1 + j] + weight[j] * sample[r, 1 + m + j]
                    mix[j] += part * use[j]
                    scaled = part * use[j] / width
                    for i in range(j + 1):
                        curvature[j, i] += scaled * use[i]
        for j in range(m if contested else 0):
            scaled = mix[j] / width
            for i in range(j + 1):
                curvature[j, i] -= scaled * mix[i]
        start = end
    value /= ends.size
    for j in range(m):
        value += price[j] * target[j]
        rates[0, j] /= ends.size
        rates[1, j] /= ends.size
        for i in range(j + 1):
            curvature[i, j] = curvature[j, i] = curvature[j, i] / ends.size
    return value


@inlined
def softened(behind: float, width: float) -> float:
    """The softmax weight of an option that is `behind` the best."""
    if behind > CUTOFF * width:
        return 0.0
    return np.exp(-behind / width) if behind > 0 else 1.0
