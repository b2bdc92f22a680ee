"""Readers for public knapsack instances. Items arrive in the order of their file.

The folder holds:
    orlib_mkp/    OR-Library's mknap1.txt (Petersen), mknapcb3.txt and mknapcb6.txt (Chu and
                  Beasley), and reference_values.csv with the columns file, index, lp_optimum.
    mmkp_khan/    I01 to I13 of Khan et al., each with its LP optimum as "Upper bound".
    cc_knapsack/  RKP_*.txt of Wang, Mansini, Raffaele, Ranza and Roberti, and
                  reference_values.csv with the columns instance, dp_optimum.
"""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ccrap import InputError, Problem, Risk

SETS = ("mknap1", "mknapcb3", "mknapcb6", "mmkp_khan", "cc_knapsack")


class Instance(NamedTuple):
    """A problem and the published optimum of its "lp" or "integer" model."""

    name: str
    problem: Problem
    model: str
    published: float


def read_set(folder: Path, name: str) -> list[Instance]:
    """All instances of one of the `SETS`."""
    reader = {"mmkp_khan": _khan, "cc_knapsack": _chance_constrained}.get(name, _orlib)
    try:
        instances = list(reader(folder, name))
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"cannot read {name} from {folder}: {error}") from None
    if not instances:
        raise InputError(f"{folder} holds no instance of {name}")
    return instances


def _take(words: Iterator[str], *shape: int) -> np.ndarray:
    return np.array(list(islice(words, int(np.prod(shape)))), dtype=float).reshape(shape)


def _references(folder: Path) -> list[dict[str, str]]:
    text = (folder / "reference_values.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def _orlib(folder: Path, name: str) -> Iterator[Instance]:
    path = folder / "orlib_mkp" / f"{name}.txt"
    words = iter(path.read_text(encoding="utf-8").split())
    lp = {(row["file"], int(row["index"])): row["lp_optimum"] for row in _references(path.parent)}
    for index in range(int(_take(words))):
        n, m, optimum = int(_take(words)), int(_take(words)), float(_take(words))
        profit, weight = _take(words, n, 1), _take(words, m, n).T[:, :, None]
        problem = Problem(profit, weight, 0 * weight, _take(words, m), Risk())
        known = ("integer", optimum) if optimum else ("lp", float(lp[path.name, index]))
        yield Instance(f"{name}-{index:02}", problem, *known)


def _khan(folder: Path, name: str) -> Iterator[Instance]:
    for path in sorted((folder / name).glob("I[0-9][0-9]")):
        body, trailer = path.read_text(encoding="utf-8").split("Upper bound")
        words = iter(body.split())
        n, k, m = map(int, _take(words, 3))
        capacity = _take(words, m)
        items = _take(words, n, 1 + k * (1 + m))[:, 1:].reshape(n, k, 1 + m)  # less group numbers
        weight = items[:, :, 1:].transpose(0, 2, 1)
        problem = Problem(items[:, :, 0], weight, 0 * weight, capacity, Risk())
        yield Instance(path.name, problem, "lp", float(_take(iter(trailer.split()))))


def _chance_constrained(folder: Path, name: str) -> Iterator[Instance]:
    for row in _references(folder / name):
        path = folder / name / f"{row['instance']}.txt"
        words = iter(path.read_text(encoding="utf-8").split())
        _, capacity, psi = _take(words, 3)  # the files list one item fewer than they announce
        profit, mean, variance = np.array(list(words), float).reshape(-1, 3).T[:, :, None, None]
        problem = Problem(profit[:, 0], mean, np.sqrt(variance), [capacity], Risk(multiplier=psi))
        yield Instance(path.stem, problem, "integer", float(row["dp_optimum"]))
