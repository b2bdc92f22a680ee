"""The overshoot function and its inverse, against arithmetic of 80 digits."""

import mpmath as mp
import numpy as np
import pytest

import ccrap


def exact(z):
    return mp.npdf(z) / mp.ncdf(-z) - z


@pytest.mark.parametrize("z", [-1e6, -40, -5, -1e-8, 0, 1, 7.999, 8, 40, 1e3, 1e6, 1e9])
def test_h(z):
    with mp.workdps(80):
        assert abs(float(ccrap.h(z)) / exact(mp.mpf(z)) - 1) < 1e-9


NEAR_ROOT = np.sqrt(2 / np.pi) + np.array([-1e-4, -1e-6, -1e-13, 0, 1e-10, 4e-6])


@pytest.mark.parametrize("y", [*np.geomspace(1e-9, 1e6, 31), *NEAR_ROOT])
def test_h_inverse_brackets_the_root(y):
    with mp.workdps(80):
        z = mp.mpf(float(ccrap.h_inverse(y)))
        assert exact(z + abs(z) * 1e-9) < float(y) < exact(z - abs(z) * 1e-9)
