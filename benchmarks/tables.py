"""Time and peak memory of `ccrap allocate` on large CSV tables."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from ccrap.files import write_text


def write_tables(folder: Path, rows: int) -> None:
    rng, index = np.random.default_rng(0), np.arange(rows)
    columns = ("revenue", "hours_mean", "hours_std", "kg_mean")
    numbers = {name: rng.uniform(0, 4, rows).round(2) for name in columns}
    table = pd.DataFrame({"request": index // 4, "scheme": index % 4, **numbers})
    table.to_csv(folder / "requests.csv", index=False)
    limits = f"resource,capacity,confidence\nhours,{rows // 4},0.95\nkg,{rows // 4},\n"
    (folder / "resources.csv").write_text(limits)


def measure(rows: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        write_tables(Path(name), rows)
        command = ["allocate", "requests.csv", "resources.csv", "--out", "decisions.csv"]
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", "ccrap.cli", *command], cwd=name, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(f"ccrap allocate failed on {rows} rows")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"rows": rows, "seconds": time.perf_counter() - start, "peak MiB": megabytes}


def main() -> None:
    measure(2000)  # compile first
    table = pd.DataFrame(map(measure, (2000, 250_000, 500_000, 1_000_000)))
    extra = table - table.iloc[0]
    for column, label in (("seconds", "time"), ("peak MiB", "memory")):
        each = extra[column] / extra["rows"]
        table[f"{label} a row, relative"] = each / each.iloc[1]
    page = (
        "`ccrap allocate` with `guarded`, in a fresh process: reading a CSV of six columns, "
        "allocating, bounding and writing. The last two columns leave out the start-up cost, "
        "which is the first row; linear growth keeps them near 1.\n\n"
        + table.to_markdown(index=False, floatfmt=(",.0f", ".1f", ".0f", ".2f", ".2f"))
    )
    write_text(Path(__file__).parent / "results" / "tables.md", page.replace("nan", "   ") + "\n")
    print(page)


if __name__ == "__main__":
    main()
