"""Online resource allocation under chance and conditional-expectation constraints."""

from typing import TYPE_CHECKING, Any

from ccrap.calibrate import calibrate_multiplier
from ccrap.checks import InputError
from ccrap.inputs import sample_problem
from ccrap.metrics import Report, evaluate
from ccrap.offline import Optimum, solve_offline
from ccrap.online import PAPER_POLICIES, POLICIES, Allocator, Run, allocate
from ccrap.problem import Problem
from ccrap.risk import Risk, h, h_inverse

if TYPE_CHECKING:
    from ccrap.tables import read_problem

__all__ = [
    "PAPER_POLICIES",
    "POLICIES",
    "Allocator",
    "InputError",
    "Optimum",
    "Problem",
    "Report",
    "Risk",
    "Run",
    "allocate",
    "calibrate_multiplier",
    "evaluate",
    "h",
    "h_inverse",
    "read_problem",
    "sample_problem",
    "solve_offline",
]


def __getattr__(name: str) -> Any:
    if name == "read_problem":  # loaded on demand, as it alone needs pandas
        from ccrap.tables import read_problem

        return read_problem
    raise AttributeError(f"module 'ccrap' has no attribute {name!r}")
