"""Policies that decide each request as it arrives."""

from ccrap.online.batch import Run, allocate
from ccrap.online.paper import PrimalDual
from ccrap.online.policy import Policy
from ccrap.online.registry import PAPER_POLICIES, POLICIES

__all__ = ["PAPER_POLICIES", "POLICIES", "Policy", "PrimalDual", "Run", "allocate"]
