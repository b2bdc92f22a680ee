"""Seeded problems with the features that break solvers and policies."""

import numpy as np

import ccrap

FEATURES = (
    "plain",
    "zero deviations",
    "some zero deviations",
    "tied schemes",
    "few request types",
    "negative means",
    "slack capacity",
    "zero capacity",
    "zero capacity, negative means",
    "tiny capacity",
    "unavailable schemes",
    "thirty resources",
    "extreme units",
    "risk dominates",
    "nothing pays",
)


def awkward_problem(features, n, seed):
    """A random problem with one feature, or with each of several."""
    features = [features] if isinstance(features, str) else list(features)
    rng = np.random.default_rng(seed)
    m = 30 if "thirty resources" in features else int(rng.integers(1, 6))
    k = int(rng.integers(1, 6))
    revenue = rng.uniform(-0.1, 1, (n, k))
    mean, std = rng.uniform(0, 4, (n, m, k)), rng.uniform(0, 1, (n, m, k))
    capacity, psi = n * rng.uniform(0.2, 1.2, m), rng.uniform(0, 3, m)
    available = np.ones((n, k), bool)
    if "zero deviations" in features:
        std[:] = 0
    if "some zero deviations" in features:
        std *= 20 * (rng.random((n, 1, k)) < 0.5) * (rng.random((1, m, 1)) < 0.7)
    if "negative means" in features:
        mean -= 1
        capacity /= 10
    if "slack capacity" in features:
        capacity[rng.random(m) < 0.7] *= 1e4
    if "zero capacity" in features:
        idle = rng.random((n, k)) < 0.5
        mean[:, 0][idle] = std[:, 0][idle] = capacity[0] = 0
    if "zero capacity, negative means" in features:
        mean -= rng.uniform(0.2, 2.2)
        capacity[:] = 0
    if "tiny capacity" in features:
        capacity *= 10.0 ** rng.uniform(-6, -2)
    if "unavailable schemes" in features:
        available = rng.random((n, k)) < 0.5
    if "risk dominates" in features:
        std *= 100
    if "nothing pays" in features:
        revenue = -np.abs(revenue)
    if "tied schemes" in features:
        revenue, mean = revenue.round(1), mean.round()
        revenue[:, -1], mean[..., -1], std[..., -1] = revenue[:, 0], mean[..., 0], std[..., 0]
    if "few request types" in features:
        types = rng.integers(0, min(n, 4), n)
        revenue, mean, std = revenue[types], mean[types], std[types]
    if "extreme units" in features:
        unit = 10.0 ** rng.uniform(-4, 6, m)
        revenue *= 10.0 ** rng.uniform(-4, 6)
        mean, std, capacity = mean * unit[:, None], std * unit[:, None], capacity * unit
    return ccrap.Problem(revenue, mean, std, capacity, ccrap.Risk(multiplier=psi), available)
