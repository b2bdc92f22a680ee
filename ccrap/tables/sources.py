"""Finding a table's header and cells in a text file, a workbook, Parquet or a DataFrame."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from ccrap.checks import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
_TITLE_ROWS = 50
_CHUNK = 50_000
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Grid(NamedTuple):
    """Cells as they were stored, indexed by the row numbers that the user sees."""

    label: str
    header: list[str]
    header_row: int
    cells: pd.DataFrame
    point_is_decimal: bool  # whether 1.234 may be read as a decimal with no other evidence


def key(name: Any) -> str:
    """A name without its letter case, spaces and separators."""
    return re.sub(r"[\s_.\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def load(source: Any, label: str, required: Sequence[str], encoding: str | None) -> Grid:
    """Read a path or a DataFrame. The header is the row that names the `required` columns."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, f"the {label} DataFrame (header = row 1)")
    try:
        path = Path(source)
        _limit(path, path.stat().st_size, MAX_BYTES, "bytes")
        content = path.read_bytes()
    except (OSError, TypeError) as error:
        raise InputError(f"{label} must be a DataFrame or a readable file: {error}") from None
    if content.startswith(b"PAR1"):
        return _from_parquet(path, content)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(path, content, required)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook; save it as plain .xlsx or CSV")
    return _from_text(path, content, required, encoding)


def _limit(where: Any, size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(f"{where} has {size:,} {what} or more; the limit is {most:,}")


def _from_frame(frame: pd.DataFrame, label: str) -> Grid:
    _limit(label, len(frame), MAX_ROWS, "rows")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header = [str(name) for name in frame.columns]
    cells = frame.set_axis(range(len(header)), axis=1).set_axis(range(2, len(frame) + 2))
    return Grid(label, header, 1, cells, True)


def _from_parquet(path: Path, content: bytes) -> Grid:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(io.BytesIO(content))
        _limit(path, file.metadata.num_rows, MAX_ROWS, "rows")
        return _from_frame(file.read().to_pandas(), str(path))
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file: {error}") from None


def _from_workbook(path: Path, content: bytes, required: Sequence[str]) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        _limit(path, unpacked, MAX_BYTES, "bytes when unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            formulas, values = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (False, True)
            )
        sheets = {s.title: (s, values[s.title]) for s in formulas.worksheets}
        found = {name: _header(_sheet_rows(*pair), required) for name, pair in sheets.items()}
        names = [name for name in sheets if found[name][0] == len(required)]
        if len(names) > 1:
            raise InputError(f"{path}: sheets {names} all hold such a table; keep one")
        name = max(sheets, key=lambda name: found[name][0])
        rows = _sheet_rows(*sheets[name])
        return _collect(f"{path}, sheet {name}", rows, found[name][1], object, False)
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not a readable .xlsx workbook: {error}") from None


def _sheet_rows(formulas: Any, values: Any) -> Iterator[list[Any]]:
    """Cell values. A formula that was never computed stays a formula, and does not turn blank."""
    formulas.reset_dimensions()  # some writers state a wrong size
    values.reset_dimensions()
    cached, position = values.iter_rows(values_only=True), 0
    for number, row in enumerate(formulas.iter_rows(), 1):
        cells = [cell.value for cell in row]
        if any(cell.data_type == "f" for cell in row):
            results, position = next(islice(cached, number - position - 1, None)), number
            cells = [x if result is None else result for x, result in zip(cells, results)]
        for i, cell in enumerate(row):
            if type(cells[i]) is int and re.fullmatch("00+", cell.number_format):
                cells[i] = str(cells[i]).zfill(len(cell.number_format))  # shown as 007
        while cells and cells[-1] is None:
            cells.pop()
        yield cells


def _from_text(path: Path, content: bytes, required: Sequence[str], encoding: str | None) -> Grid:
    encoding = _encoding(path, content, encoding)

    def rows(delimiter: str) -> Iterator[list[str]]:
        text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
        # A strict reader notices an unclosed quotation mark, but allows no padding after one.
        padding = re.compile(rf'(?<=") +(?=[{delimiter}]|\r?$)|\x1a$')
        lines = (padding.sub("", x) if '" ' in x or "\x1a" in x else x for x in text)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None

    def score(delimiter: str) -> tuple[int, int]:
        try:
            return _header(rows(delimiter), required)
        except InputError:  # the quotation marks do not fit this delimiter
            return 0, 1

    try:
        delimiter = max(",;\t|", key=lambda delimiter: score(delimiter)[0])
        return _collect(str(path), rows(delimiter), score(delimiter)[1], "string", delimiter == ",")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not {encoding} text ({error}); name its encoding") from None


def _encoding(path: Path, content: bytes, named: str | None) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    if named:
        return named
    if content[:200].count(0) > len(content[:200]) // 4:
        return "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        # Western text has lone accents. Runs of them, or valid UTF-8, point to something else.
        if re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81-\x8f].[\x81-\x8f]", content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: this is not UTF-8, and its code page cannot be told; "
                "name it, as in --encoding cp1251, or save the file as UTF-8"
            ) from None
        message = f"{path} is not UTF-8, so it is read as Windows-1252; name its encoding if not"
        warnings.warn(message, stacklevel=2)
        return "cp1252"
    return "utf-8"


def _header(rows: Iterable[Sequence[Any]], required: Sequence[str]) -> tuple[int, int]:
    """How many required names the best of the first rows has, and that row's number."""
    best = 0, 1
    for number, row in enumerate(islice(rows, _TITLE_ROWS), 1):
        if (count := len(set(required) & set(map(key, row)))) > best[0]:
            best = count, number
        if count == len(required):
            break
    return best


def _collect(label: str, rows: Iterator[list[Any]], start: int, dtype: Any, point: bool) -> Grid:
    header = ["" if name is None else str(name) for name in next(islice(rows, start - 1, None), [])]
    width, last, chunks, lengths = len(header), start, [], set()
    with tqdm(desc=f"Reading {Path(label).name}", unit=" rows", delay=0.5, leave=False) as progress:
        while chunk := list(islice(rows, _CHUNK)):
            for number, row in enumerate(chunk, last + 1):
                if any(row):
                    lengths.add(len(row))
                # A separator at the end of every row is harmless; in some rows it shifts values.
                if any(row[width:]) or (len(lengths) > 1 and max(lengths) > width):
                    raise InputError(
                        f"{label}, row {number}: {max(lengths)} cells under {width} headers; "
                        "is a separator inside a value unquoted?"
                    )
                row[:] = row[:width] + [None] * (width - len(row))
            index = range(last + 1, (last := last + len(chunk)) + 1)
            _limit(label, last - start, MAX_ROWS, "rows")
            chunks.append(pd.DataFrame(chunk, index=index, dtype=dtype))
            progress.update(len(chunk))
    return Grid(label, header, start, pd.concat(chunks) if chunks else pd.DataFrame(), point)
