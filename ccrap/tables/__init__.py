"""The user's own tables in, decisions out."""

from ccrap.tables.reader import read_problem

__all__ = ["read_problem"]
