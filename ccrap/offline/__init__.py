"""Optima in hindsight, each with a certificate."""

from ccrap.offline.bounds import Optimum
from ccrap.offline.solve import solve_offline

__all__ = ["Optimum", "solve_offline"]
