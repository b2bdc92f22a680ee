"""Decisions and their summary, under the user's own names."""

from pathlib import Path

import numpy as np
import pandas as pd

from ccrap.checks import InputError, Ints
from ccrap.files import atomic
from ccrap.metrics import Report
from ccrap.tables.reader import NamedProblem

_SHEET_ROWS = 1_048_575


def decision_table(problem: NamedProblem, choice: Ints) -> pd.DataFrame:
    """A row for each request. A declined one has no scheme and no revenue."""
    chosen, served = (np.arange(problem.n), choice), choice >= 0
    return pd.DataFrame(
        {
            "request": problem.requests,
            "scheme": np.where(served, problem.schemes[chosen], ""),
            "revenue": np.where(served, problem.revenue[chosen], 0.0),
        }
    )


def resource_table(problem: NamedProblem, report: Report) -> pd.DataFrame:
    """A row for each resource: its use, and the probability that its capacity holds."""
    use = {name: getattr(report, name) for name in ("mean_use", "std_use", "probability", "holds")}
    return pd.DataFrame({"resource": problem.resources, "capacity": problem.capacity, **use})


def check_destination(path: Path, *inputs: Path) -> None:
    """Refuse a path that `write_decisions` cannot write, or that is one of the inputs."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input; choose another name for the decisions")
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx", ".parquet"):
        raise InputError(f"{path} must end in .csv, .tsv, .xlsx or .parquet")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} must be a file in a folder that exists")


def write_decisions(table: pd.DataFrame, path: Path) -> None:
    """Write the table whole, so that no name in it becomes a formula in a spreadsheet."""
    kind = path.suffix.lower()
    with atomic(path) as scratch:
        if kind == ".parquet":
            table.to_parquet(scratch, index=False)
        elif kind == ".xlsx":
            _write_workbook(table, scratch, path)
        else:
            safe = table.replace(r"^([=+@-])", r"'\1", regex=True)
            safe.to_csv(scratch, index=False, sep="\t" if kind == ".tsv" else ",")


def _write_workbook(table: pd.DataFrame, scratch: Path, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    names = table["request"] + table["scheme"]
    if len(table) > _SHEET_ROWS or names.str.contains(r"[\x00-\x08\x0b\x0c\x0e-\x1f]").any():
        raise InputError(f"{path}: too many rows, or control characters, for a sheet; use .csv")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("decisions")
    sheet.append(list(table))
    for request, scheme, revenue in table.itertuples(index=False):
        cells = [WriteOnlyCell(sheet, text) for text in (request, scheme)]
        for cell in cells:
            cell.data_type = "s"
        sheet.append([*cells, revenue])
    book.save(scratch)
