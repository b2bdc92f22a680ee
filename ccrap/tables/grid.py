"""What every kind of file is read into: a header, and the cells below it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from ccrap.checks import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
_TITLE_ROWS = 50
_CHUNK = 50_000
_HEADER_CHARACTERS = 200  # of a header row that a message repeats
_STAND_INS = {"revenue": "cost", "capacity": "average"}


class MissingHeader(InputError):
    """A table lacks a column that it must have. `missing` says how many."""

    def __init__(self, message: str, missing: int = 1) -> None:
        super().__init__(message)
        self.missing = missing


class Mark(Enum):
    """What a workbook tells of a cell, beyond its value."""

    UNCOMPUTED = auto()  # a formula with no result
    PLACEHOLDER = auto()  # a formula's 0, in a file that asks to be computed on opening
    MERGED = auto()  # filled from the top of a merged range
    PER_CENT = auto()  # a number that is shown in per cent


@dataclass
class Grid:
    """Cells as they were stored, indexed by the row numbers that the user sees."""

    label: str  # for errors, with the path as it was given
    name: str  # for the account, with no folder
    header: list[str]
    header_row: int
    cells: pd.DataFrame
    delimiter: str | None = None
    sheet: str | None = None
    other_sheets: list[str] = field(default_factory=list)
    marks: Mapping[tuple[Mark, int], list[int]] = field(default_factory=dict)  # rows, by column
    warnings: list[str] = field(default_factory=list)


def key(name: Any) -> str:
    """A name without its letter case, spaces and separators.

    >>> key(" Hours_Mean")
    'hoursmean'
    """
    return re.sub(r"[\s_.\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


class Layout(NamedTuple):
    """The columns that a table must have, and the user's own headers for any columns."""

    role: str
    required: tuple[str, ...]
    renamed: Mapping[str, str]
    optional: tuple[str, ...] = ()  # may be absent, even if the user has named its header

    def forms(self) -> tuple["Layout", ...]:
        """This layout, and then any with a stand-in: cost for revenue, average for capacity."""
        other = tuple(x if self.is_renamed(x) else _STAND_INS.get(x, x) for x in self.required)
        return (self,) if other == self.required else (self, self._replace(required=other))

    def is_renamed(self, name: str) -> bool:
        """Whether the user has named the header of this column."""
        return name in map(key, self.renamed)

    def keys(self, header: Iterable[Any]) -> list[str]:
        """What each header stands for; nothing, if its name was given to another column."""
        own = {key(name): "" for name in self.renamed}
        own |= {key(theirs): key(name) for name, theirs in self.renamed.items()}
        return [own.get(name, name) for name in map(key, header)]

    def find(self, rows: Iterable[Sequence[Any]]) -> tuple[int, int]:
        """How many required names the best of the first rows has, and that row's number."""
        best = 0, 1
        for number, row in enumerate(islice(rows, _TITLE_ROWS), 1):
            if (count := len(set(self.required) & set(self.keys(row)))) > best[0]:
                best = count, number
            if count == len(self.required):
                break
        return best

    def check(self, label: str, number: int, row: Iterable[Any]) -> list[str]:
        """Return the row as a header, if no column is missing from it."""
        header = ["" if name is None else str(name) for name in row]
        keys = self.keys(header)
        known = (*keys, *self.optional)
        absent = [repr(theirs) for name, theirs in self.renamed.items() if key(name) not in known]
        unnamed = [x for x in self.required if x not in keys and not self.is_renamed(x)]
        if absent or unnamed:
            found = " ".join(", ".join(header).split())[:_HEADER_CHARACTERS]
            advice = f"; name yours with --column {unnamed[0]}=HEADER" if unnamed else ""
            if unnamed and unnamed[0] in _STAND_INS:
                advice += f" or {_STAND_INS[unnamed[0]]}=HEADER"
            raise MissingHeader(
                f"{label}, row {number}, column {' and '.join(unnamed + absent)}: "
                f"not found among the headers ({found}){advice}",
                len(unnamed + absent),
            )
        return header


def limit(where: Any, size: int, most: int, what: str) -> None:
    """Refuse a size that is over the most allowed."""
    if size > most:
        raise InputError(f"{where} has {size:,} {what} or more; the limit is {most:,}")


def collect(name: str, rows: Iterator[list[Any]], start: int, dtype: Any) -> pd.DataFrame:
    """The rows below row `start`, as wide as the longest. Cells that were left off are null."""
    last, chunks = start, []
    with tqdm(desc=f"Reading {name}", unit=" rows", delay=0.5, leave=False) as progress:
        while chunk := list(islice(rows, _CHUNK)):
            index = range(last + 1, (last := last + len(chunk)) + 1)
            limit(name, last - start, MAX_ROWS, "rows")
            width = max(map(len, chunk))
            chunk = [x if len(x) == width else x + [None] * (width - len(x)) for x in chunk]
            chunks.append(pd.DataFrame(chunk, index=index, dtype=dtype))
            progress.update(len(chunk))
    return pd.concat(chunks) if chunks else pd.DataFrame()
