"""Online resource allocation under chance and conditional-expectation constraints."""

from ccrap.checks import InputError
from ccrap.inputs import sample_problem
from ccrap.metrics import Report, evaluate
from ccrap.offline import Optimum, solve_offline
from ccrap.online import PAPER_POLICIES, POLICIES, Run, allocate
from ccrap.problem import Problem
from ccrap.risk import Risk, h, h_inverse

__all__ = [
    "PAPER_POLICIES",
    "POLICIES",
    "InputError",
    "Optimum",
    "Problem",
    "Report",
    "Risk",
    "Run",
    "allocate",
    "evaluate",
    "h",
    "h_inverse",
    "sample_problem",
    "solve_offline",
]
