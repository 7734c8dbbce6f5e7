"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

MISSING_WORDS = frozenset(
    [
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#n/a n/a",
        "#nv",
        "nan",
        "null",
        "none",
        "nd",
        "n.d.",
        "n.d",
        "n/f",
        "-",
        "--",
        "–",
        "—",
    ]
)
_BELOW_LIMIT = re.compile(
    r"(<|below)\s*(l?lo[dq]|m?[dq]l|\d[\d.,]*)|b?l?lo[dq]|b[dq]l|blq|n\.?q\.?|not (found|detected)|missing", re.I
)
_SPACES = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PATTERN = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.A,
    )
    for mark, other in (".,", ",.")
}


def _plain(cell: str) -> str:
    cell = cell.strip().replace("\u2212", "-")
    return _SPACES.sub("", cell[1:] if cell.startswith("'") else cell)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING_WORDS


def is_below_limit(cell: str) -> bool:
    """Such as <LOD. Only among numbers is that a missing value."""
    return bool(_BELOW_LIMIT.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some locale."""
    cell = _plain(cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERN.values())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the telling cells use; None if they all read both ways and have commas, like 1,234."""
    votes, doubtful_comma = {".": 0, ",": 0}, False
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        cell = _plain(cell)
        if _EITHER.fullmatch(cell):
            doubtful_comma |= "," in cell
            continue
        for mark, pattern in _PATTERN.items():
            votes[mark] += bool(pattern.fullmatch(cell))
        if max(votes.values()) > 200:
            break
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    return None if doubtful_comma else "."


def parse_number(cell: str, mark: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is no finite number."""
    if is_missing(cell) or is_below_limit(cell):
        return math.nan
    cell = _plain(cell)
    if not _PATTERN[mark].fullmatch(cell):
        raise ValueError(cell)
    value = float(cell.replace("," if mark == "." else ".", "").replace(",", "."))
    if math.isinf(value):
        raise ValueError(cell)
    return value
