"""Finding the lessons and their data, in a checkout or an installed wheel, and copying them."""

import shutil
from pathlib import Path

from ccrap.files import atomic

_PACKAGE = Path(__file__).parents[1]
_DATA = ("example", "flights")


def _home() -> Path:
    """The checkout if the package runs from one, or else the copy inside the wheel."""
    return (
        _PACKAGE.parent if (_PACKAGE.parent / "pyproject.toml").exists() else _PACKAGE / "shipped"
    )


def lesson_paths() -> list[Path]:
    """The numbered notebooks, in reading order."""
    return sorted((_home() / "notebooks").glob("[0-9][0-9]_*.ipynb"))


def data_file(name: str) -> Path:
    """`data/<name>` in the working folder, as in a class's copy, or else the shipped file."""
    local = Path("data", name)
    return local if local.exists() else _home() / "data" / name


def copy_lessons(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the lessons and their data. Return the new files, and those that were there already."""
    targets = {path: folder / path.name for path in lesson_paths()}
    for name in _DATA:
        for path in sorted((_home() / "data" / name).glob("*.*")):
            targets[path] = folder / "data" / name / path.name
    copied, kept = [], []
    for source, target in targets.items():
        if target.exists() or target.is_symlink():
            kept.append(target)
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic(target) as scratch:
            shutil.copyfile(source, scratch)  # not the mode: an install may be read-only
        copied.append(target)
    return copied, kept
