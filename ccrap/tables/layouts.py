"""Which columns each table must have, and opening a source as one of the tables."""

from collections.abc import Mapping
from typing import Any

from ccrap.checks import InputError
from ccrap.risk import LEVELS
from ccrap.tables.columns import Table
from ccrap.tables.grid import Layout, MissingHeader, key
from ccrap.tables.sources import load

KINDS = ("mean", "std", "var")
_OF_REQUESTS = ("request", "scheme", "revenue", "cost", "required", "day")
_OF_RESOURCES = ("resource", "capacity", "average", *LEVELS)


def layouts(columns: Mapping[str, str], past: bool) -> tuple[Layout, Layout]:
    """The layouts of the requests and the resources, each with its share of the user's headers.

    >>> layouts({"cost": "Freight"}, past=True)[0].required
    ('request', 'scheme', 'cost', 'day')
    """
    if not isinstance(columns, Mapping):
        raise InputError(f"columns is {columns!r}, but must map names to your headers")
    of_requests: dict[str, str] = {}
    of_resources: dict[str, str] = {}
    for name, header in columns.items():
        if key(name) in _OF_RESOURCES:
            renamed = of_resources
        elif key(name) in _OF_REQUESTS or key(name).endswith((*KINDS, "actual")):
            renamed = of_requests
        else:
            known = ", ".join((*_OF_REQUESTS, *_OF_RESOURCES))
            raise InputError(
                f"{name!r} is no column's name; write NAME=HEADER, where NAME is one of {known}, "
                "or a resource with _mean, _std, _var or _actual"
            )
        if not key(header):
            raise InputError(f"the header for {name} is {header!r}, but must have a name")
        if key(name) in map(key, renamed) or key(header) in map(key, renamed.values()):
            raise InputError(f"{name}={header}: that name or that header is given twice")
        renamed[name] = header
    named = set(map(key, of_requests))
    if {"revenue", "cost"} <= named:
        raise InputError("headers are given for both revenue and cost; name one, net of the other")
    needed = ("request", "scheme", "cost" if "cost" in named else "revenue", *["day"] * past)
    of_past = ("day", *(name for name in named if name.endswith("actual")))
    return (
        Layout("history" if past else "requests", needed, of_requests, () if past else of_past),
        Layout("resources", ("resource", "capacity"), of_resources),
    )


def open_table(source: Any, layout: Layout, other: Layout, encoding: str | None) -> Table:
    """Read a source under `layout`, and say so if it fits the `other` instead."""
    try:
        return _first_form(source, layout, encoding)
    except MissingHeader as error:
        try:
            grid = _first_form(source, other, encoding).grid
        except InputError:
            grid = None
        if grid is None or grid.other_sheets:  # one workbook may hold both tables
            raise InputError(str(error)) from None
    raise InputError(
        f"{grid.name} was given as the {layout.role}, but has the headers of the {other.role}; "
        "are the two swapped? The requests come first"
    )


def _first_form(source: Any, layout: Layout, encoding: str | None) -> Table:
    errors = []
    for form in layout.forms():
        try:
            return Table(load(source, form, encoding), form)
        except MissingHeader as error:
            errors.append(error)
    raise min(errors, key=lambda error: error.missing)
