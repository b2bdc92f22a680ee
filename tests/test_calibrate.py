import numpy as np
import pytest

from ccrap.calibrate import calibrate_multiplier
from ccrap.checks import InputError


@pytest.mark.parametrize(("days", "level", "rank"), [(19, 0.95, 19), (99, 0.9, 90), (99, 0.55, 55)])
def test_each_day_left_out_is_covered_at_the_promised_rate(days, level, rank):
    scores = np.random.default_rng(0).lognormal(size=days + 1)
    mean, deviation = np.full(days, 7.0), np.linspace(1, 3, days)
    held = [
        score
        <= calibrate_multiplier(mean + deviation * np.delete(scores, i), mean, deviation, level)
        for i, score in enumerate(scores)
    ]
    assert sum(held) == rank


def test_the_multiplier_is_never_negative():
    assert calibrate_multiplier([1, 2], [5, 5], [1, 1], 0.5) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [0], [1], 0.95), "at least 19 days, but got 1"),
        (([1], [0], [1], 95), "between 0 and 1"),
        (([1], [0], [0], 0.5), r"deviation\[0\]"),
        (([np.nan], [0], [1], 0.5), r"realized\[0\]"),
        (([1], [0, 0], [1], 0.5), "mean has shape"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate_multiplier(*arguments)
