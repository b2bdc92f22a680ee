"""Telling what kind of table a source is, and reading those whose columns have types."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from ccrap.checks import InputError
from ccrap.tables.delimited import from_text
from ccrap.tables.grid import MAX_BYTES, MAX_ROWS, Grid, Layout, limit
from ccrap.tables.workbook import from_workbook


def load(source: Any, layout: Layout, encoding: str | None) -> Grid:
    """Read a path or a DataFrame. A file's content tells its kind, and not its name."""
    if isinstance(source, pd.DataFrame):
        name = f"the {layout.role} DataFrame"
        return _from_frame(source, f"{name} (header = row 1)", name, layout)
    try:
        path = Path(source)
        limit(path, path.stat().st_size, MAX_BYTES, "bytes")
        content = path.read_bytes()
    except (OSError, TypeError) as error:
        raise InputError(f"{layout.role} must be a DataFrame or a readable file: {error}") from None
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(path, content)
    if content.startswith(b"PAR1"):
        return _from_parquet(path, content, layout)
    if content.startswith(b"PK\x03\x04"):
        return from_workbook(path, content, layout)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook; save it as plain .xlsx or CSV")
    return from_text(path, content, layout, encoding)


def _unpacked(path: Path, content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}") from None
    limit(path, len(content), MAX_BYTES, "bytes when unpacked")
    return content


def _from_frame(frame: pd.DataFrame, label: str, name: str, layout: Layout) -> Grid:
    limit(label, len(frame), MAX_ROWS, "rows")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    header = layout.check(label, 1, frame.columns)
    cells = frame.set_axis(range(len(header)), axis=1).set_axis(range(2, len(frame) + 2))
    return Grid(label, name, header, 1, cells)


def _from_parquet(path: Path, content: bytes, layout: Layout) -> Grid:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(io.BytesIO(content))
        limit(path, file.metadata.num_rows, MAX_ROWS, "rows")
        frame = file.read().to_pandas(integer_object_nulls=True)  # floats would round long ids
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file: {error}") from None
    return _from_frame(frame, str(path), path.name, layout)
