"""The paper's algorithms as a plain NumPy loop, for the compiled ones to be checked against."""

import numpy as np

from ccrap import Problem


def plain_loop(problem: Problem, policy: str) -> np.ndarray:
    """The choices of one of the paper's policies. A tie goes to the first scheme."""
    n, b, psi = problem.n, problem.capacity, problem.psi
    price, used, variance, std_sum, linear = np.zeros((5, problem.m))
    choice = np.full(n, -1)
    for t in range(1, n + 1):
        mean, std, beta = problem.mean[t - 1], problem.std[t - 1], np.ones(problem.m)
        if policy in ("alg2", "alg3"):
            np.divide(np.sqrt((t - 1) * variance), std_sum, out=beta, where=std_sum > 0)
        use = mean + (beta * psi / np.sqrt(n))[:, None] * std
        value = np.where(problem.available[t - 1], problem.revenue[t - 1] - price @ use, 0)
        charged = 0.0
        if value.max() > 0:
            s = choice[t - 1] = value.argmax()
            charged = use[:, s]
            used += mean[:, s]
            variance += std[:, s] ** 2
            std_sum += std[:, s]
            linear += charged
        budget = b / n
        if policy == "alg3" and t < n:
            budget = (b - used - psi * np.sqrt(t / n * variance)) / (n - t)
        elif policy == "alg3-no-beta" and t < n:
            budget = (b - linear) / (n - t)
        price = np.maximum(price + (charged - budget) / np.sqrt(n), 0)
    return choice
