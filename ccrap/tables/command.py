"""`ccrap allocate`: two tables in, decisions and a summary out."""

import argparse
import json
from pathlib import Path

import numpy as np

import ccrap
from ccrap.checks import InputError
from ccrap.files import atomic
from ccrap.tables.reader import NamedProblem, read_problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("requests", type=Path, help="a row for each scheme of each request")
    add("resources", type=Path, help="a row for each resource")
    add("--policy", default="guarded", metavar="P", help="default: guarded")
    add("--out", type=Path, metavar="FILE", help="write the decisions to this .csv file")
    add("--json", action="store_true", help="print the summary as one JSON object")


def run(args: argparse.Namespace) -> None:
    """Allocate, write the decisions if asked, and print a summary."""
    from ccrap.offline.solve import solve_offline

    if out := args.out:
        if out.exists() and any(map(out.samefile, (args.requests, args.resources))):
            raise InputError(f"--out {out} is an input; choose another name")
        if out.suffix.lower() != ".csv" or not out.parent.is_dir():
            raise InputError(f"--out {out} must be a .csv file in a folder that exists")
    problem = read_problem(args.requests, args.resources)
    choice = ccrap.allocate(problem, args.policy).choice
    report = ccrap.evaluate(problem, choice)
    upper = np.inf if (problem.psi < 0).any() else solve_offline(problem).upper
    summary = {
        "requests": problem.n,
        "accepted": report.accepted,
        "revenue": report.revenue,
        "feasible": report.feasible,
        "upper_bound": float(upper) if np.isfinite(upper) else None,
    }
    fields = ("resource", "capacity", "mean_use", "std_use", "probability")
    numbers = (problem.capacity, report.mean_use, report.std_use, report.probability)
    uses = [
        dict(zip(fields, row, strict=True)) for row in zip(problem.resources, *numbers, strict=True)
    ]
    if out:
        _write(problem, choice, out)
    if args.json:
        print(json.dumps({**summary, "resources": uses}))
        return
    for name, value in summary.items():
        print(f"{name}: {round(value, 2) if isinstance(value, float) else value}")
    line = "{resource}: {mean_use:g} +/- {std_use:g} of {capacity:g}, holds with {probability:.2%}"
    print("\n".join(line.format(**use) for use in uses))


def _write(problem: NamedProblem, choice: np.ndarray, path: Path) -> None:
    import pandas as pd

    chosen, served = (np.arange(problem.n), choice), choice >= 0
    schemes = np.where(served, problem.schemes[chosen], "")
    table = pd.DataFrame({"request": problem.requests, "scheme": schemes})
    table = table.replace(r"^([=+@-])", r"'\1", regex=True)  # or a spreadsheet sees a formula
    table["revenue"] = np.where(served, problem.revenue[chosen], 0.0)
    with atomic(path) as scratch:
        table.to_csv(scratch, index=False)
