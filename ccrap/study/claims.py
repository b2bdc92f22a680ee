"""A claim of the paper, what was measured, and the verdict that follows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"


class Claim(NamedTuple):
    """One row of the claims table."""

    source: str
    claim: str
    measured: str
    verdict: str


def verdict(margin: ArrayLike, ci95: ArrayLike = 0.0) -> str:
    """Judge the claim that every `margin` is positive, given the half-widths of their intervals.

    It holds if all intervals lie above zero and fails if one lies below. Otherwise, or
    with nothing measured, it is undecided.
    """
    margin, ci95 = np.asarray(margin, dtype=float), np.asarray(ci95, dtype=float)
    if (margin + ci95 < 0).any():
        return FAILS
    return HOLDS if margin.size and (margin - ci95 > 0).all() else UNDECIDED
