"""The metrics against simulation, and where their formulas degenerate."""

import numpy as np
import pytest

import ccrap


def test_probability_and_violation_agree_with_simulation():
    mean, std = np.ones((4, 1, 1)), np.arange(1.0, 5).reshape(4, 1, 1)
    problem = ccrap.Problem(np.ones((4, 1)), mean, std, [4], ccrap.Risk(0.9, 0.2))
    report = ccrap.evaluate(problem, [0, 0, -1, 0])
    use = np.random.default_rng(0).normal(1, [1, 2, 4], (10**6, 3)).sum(axis=1)
    beyond = use[use > 4].mean() - 4 - 0.2 * use.std()
    assert (report.revenue, report.accepted, report.feasible) == (3, 3, False)
    assert report.probability_deviation == pytest.approx(0.9 - (use <= 4).mean(), abs=0.003)
    assert report.violation == pytest.approx(beyond, abs=0.025)
    assert report.normalized_violation == pytest.approx(beyond / use.std(), abs=0.005)


@pytest.mark.parametrize(("choice", "capacity", "fits"), [(-1, 0, 1), (0, 2, 1), (0, 1, 0)])
def test_no_variance(choice, capacity, fits):
    problem = ccrap.Problem([[1]], [[[2]]], [[[0]]], [capacity], ccrap.Risk(0.9, 0.2))
    report = ccrap.evaluate(problem, [choice])
    assert report.feasible == report.probability[0] == fits
    assert report.violation == 1 - fits
    assert report.normalized_violation == (0 if fits else np.inf)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_only_rounding_is_forgiven(unit):
    problem = ccrap.Problem([[1]] * 3, np.full((3, 1, 1), 0.1 * unit), 0, 0.3 * unit, ccrap.Risk())
    assert ccrap.evaluate(problem, [0, 0, 0]).feasible
    assert not ccrap.evaluate(problem.replace(capacity=0.3 * unit * (1 - 1e-10)), [0] * 3).feasible


def test_several_resources_are_combined_as_the_paper_does():
    # With no room left, each holds half of the time and overshoots by sqrt(2 / pi).
    risk = ccrap.Risk([0.9, 0.3, None, None], [None, None, 0.5, 0.5])
    problem = ccrap.Problem([[1]], np.ones((1, 4, 1)), [[[1], [1], [3], [4]]], 1, risk)
    report, beyond = ccrap.evaluate(problem, [0]), np.sqrt(2 / np.pi) - 0.5
    assert report.holds.tolist() == [False, True, False, False] and not report.feasible
    assert report.probability_deviation == pytest.approx((0.4 + 0) / 2)
    assert report.normalized_violation == pytest.approx(np.sqrt(2) * beyond)
    assert report.violation == pytest.approx(5 * beyond)


def test_a_scheme_that_was_not_offered_cannot_be_chosen():
    problem = ccrap.Problem([[1, 9]], [[[1, 1]]], 0, 1, ccrap.Risk(), available=[[1, 0]])
    with pytest.raises(ccrap.InputError, match="an available scheme"):
        ccrap.evaluate(problem, [1])


@pytest.mark.parametrize(("correlation", "spare"), [(-1, 0), (0, 0.0025), (1, 0.05)])
def test_the_joint_bound_holds_under_any_dependence_and_can_be_reached(correlation, spare):
    problem = ccrap.Problem([[1]], [[[4], [4]]], 1, 4 + 1.644854, ccrap.Risk(0.95))
    bound = ccrap.evaluate(problem, [0]).joint_probability
    cov = [[1, correlation], [correlation, 1]]
    use = np.random.default_rng(0).multivariate_normal([4, 4], cov, 400_000)
    assert (use <= problem.capacity).all(axis=1).mean() == pytest.approx(bound + spare, abs=0.0015)


def test_the_joint_bound_counts_certain_resources_and_is_never_negative():
    problem = ccrap.Problem([[1]], [[[4], [4], [4]]], 0, 5, ccrap.Risk())
    assert ccrap.evaluate(problem, [0]).joint_probability == 1
    assert ccrap.evaluate(problem.replace(capacity=[5, 3, 3]), [0]).joint_probability == 0


@pytest.mark.parametrize("m", [1, 2])
def test_a_long_plan_that_just_fills_its_capacity_is_feasible(m):
    n = 1_000_000  # one by one, these tenths would add up to 1.3e-6 too much
    problem = ccrap.Problem(np.ones((n, 1)), np.full((n, m, 1), 0.1), 0, n / 10, ccrap.Risk())
    assert ccrap.evaluate(problem, np.zeros(n)).feasible


@pytest.mark.parametrize("policy", ["guarded", "greedy"])
@pytest.mark.parametrize(("n", "use"), [(100_000, 0.3), (300_000, 0.1), (200_000, 0.7)])
def test_what_a_guard_lets_through_on_a_long_day_is_feasible(policy, n, use):
    mean = np.full((n, 2, 1), use)
    capacity = mean.cumsum(axis=0)[-1, :, 0]  # the guard's own total, to the last bit
    problem = ccrap.Problem(np.ones((n, 1)), mean, 0, capacity, ccrap.Risk())
    choice = ccrap.allocate(problem, policy).choice
    assert (choice == 0).all() and ccrap.evaluate(problem, choice).feasible
    assert not ccrap.evaluate(problem.replace(capacity=capacity - use / 1e4), choice).feasible
