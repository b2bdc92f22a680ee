"""From two tables (UTF-8 CSV files or DataFrames) to a problem."""

from typing import Any

import numpy as np

from ccrap.checks import InputError
from ccrap.problem import Problem
from ccrap.risk import Risk


class NamedProblem(Problem):
    """A problem with the names of its (n,) requests, (n, k) schemes and (m,) resources."""

    requests: Any
    schemes: Any
    resources: list[str]


class _Table:
    def __init__(self, source: Any, label: str) -> None:
        import pandas as pd

        if isinstance(source, pd.DataFrame):
            header, body = source.columns, source.astype("string").fillna("")
        else:
            label = str(source)
            try:
                with open(source, encoding="utf-8-sig", newline="") as file:
                    raw = pd.read_csv(
                        file, header=None, dtype=str, na_filter=False, skip_blank_lines=False
                    )
            except ValueError as error:
                raise InputError(f"{label} is not a UTF-8 CSV table: {error}") from None
            header, body = raw.iloc[0], raw.iloc[1:]
        self.label, self.names = label, [str(name).strip().lower() for name in header]
        body = body.set_axis(range(2, len(body) + 2))
        self.body = body[(body != "").any(axis=1)]
        if self.body.empty:
            raise InputError(f"{label} has no rows")

    def refuse(self, name: str, bad: Any, why: str) -> None:
        if np.any(bad):
            row = self.body.index[np.argmax(bad)]
            raise InputError(f"{self.label}, row {row}, column {name}: {why}")

    def text(self, name: str, optional: bool = False) -> Any:
        if self.names.count(name) != 1:
            raise InputError(f"{self.label}, row 1: there must be one column {name}")
        cells = self.body.iloc[:, self.names.index(name)].str.strip()
        self.refuse(name, (cells == "") & (not optional), "the value is missing")
        return cells

    def numbers(self, name: str, optional: bool = False, signed: bool = True) -> Any:
        import pandas as pd

        cells = self.text(name, optional)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        self.refuse(name, ~np.isfinite(values) & (cells != ""), "write a number, as in 1234.5")
        self.refuse(name, (values < 0) & (not signed), "must not be negative")
        return values


def read_problem(requests: Any, resources: Any) -> NamedProblem:
    """Read a row for each scheme of each request, and a row for each resource."""
    rows, limits = _Table(requests, "requests"), _Table(resources, "resources")
    keys = limits.text("resource").str.lower()
    limits.refuse("resource", keys.duplicated(), "listed twice")
    limits.refuse("resource", ~(keys + "_mean").isin(rows.names), "no such _mean column")
    for name in rows.names:
        stem, _, kind = name.rpartition("_")
        if kind in ("mean", "std", "var") and stem not in set(keys):
            raise InputError(f"{rows.label}, row 1, column {name}: matches no resource")
    asked = [name for name in ("confidence", "overshoot", "multiplier") if name in limits.names]
    levels = {name: limits.numbers(name, optional=True) for name in asked}
    if (eta := levels.get("confidence")) is not None:
        limits.refuse("confidence", (eta <= 0) | (eta >= 1), "must be a fraction, as in 0.95")
    request, scheme = rows.text("request"), rows.text("scheme")
    t, names = request.factorize()
    rows.refuse("request", np.diff(t, prepend=0) < 0, "this request's rows are scattered")
    rows.refuse("scheme", scheme.to_frame().assign(t=t).duplicated(), "duplicate scheme")
    slot = np.arange(t.size) - np.searchsorted(t, t)
    n, m, k = len(names), len(keys), int(slot.max()) + 1
    if n * m * k > 50_000_000:
        raise InputError(f"{rows.label}: n x m x k = {n} x {m} x {k} is over 50,000,000")
    revenue, schemes = np.zeros((n, k)), np.full((n, k), "", dtype=object)
    revenue[t, slot], schemes[t, slot] = rows.numbers("revenue"), scheme.to_numpy()
    mean, std = np.zeros((2, n, m, k))
    for j, key in enumerate(keys):
        mean[t, j, slot] = rows.numbers(f"{key}_mean")
        spreads = [name for name in rows.names if name in (f"{key}_std", f"{key}_var")]
        if len(spreads) > 1:
            raise InputError(f"{rows.label}, row 1: keep only one of {spreads}")
        for name in spreads:
            values = rows.numbers(name, signed=False)
            std[t, j, slot] = np.sqrt(values) if name.endswith("_var") else values
    capacity = limits.numbers("capacity", signed=False)
    problem = NamedProblem(revenue, mean, std, capacity, Risk(**levels), schemes != "")
    problem.requests, problem.schemes = names.to_numpy(), schemes
    problem.resources = list(limits.text("resource"))
    return problem
