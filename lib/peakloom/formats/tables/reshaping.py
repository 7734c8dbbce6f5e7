"""Tables that are laid out otherwise, rewritten with a row per feature and a column each for m/z and time."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from pathlib import PureWindowsPath
from statistics import median

from peakloom.formats.grid import Grid
from peakloom.formats.tables import dialects
from peakloom.formats.text_table import HEADER_SEARCH_ROWS, column_key
from peakloom.model.errors import name_some
from peakloom.model.samples import composed

_POSITION = re.compile(r"M?(\d+(?:[.,]\d+)?)(__|[_/@T])(\d+(?:[.,]\d+)?)(?:m/z|_\d+)?")
_OPENMS_ROW = re.compile("#.*|MAP|CONSENSUS|RUN|PROTEIN|(UNASSIGNED)?PEPTIDE")
_GROUP_KEYS = ("label", "class", "group", "condition", "treatment")
_LEAST_SHARE = 0.5
_LEAST_USUAL_MZ = 50.0
_ACCURATE_DECIMALS, _COARSE_DECIMALS = 4, 2


@dataclass(frozen=True)
class Reshaped:
    grid: Grid
    groups: dict[str, str] = field(default_factory=dict)  # by sample, where the table has a row of them


def consensus_rows(grid: Grid) -> Grid:
    """OpenMS mixes kinds of rows in one file, and names its runs in those that start with MAP."""
    if not any(
        grid.first_cell(row).upper() == "#CONSENSUS" for row in range(min(len(grid.records), HEADER_SEARCH_ROWS))
    ):
        return grid
    kinds = [grid.first_cell(row).upper() for row in range(len(grid.records))]
    if odd := [line for line, kind in zip(grid.lines, kinds) if not _OPENMS_ROW.fullmatch(kind)]:
        grid.warnings.append(f"{grid.path.name}: lines of no kind that OpenMS writes were skipped: {name_some(odd)}.")
    maps = [[*grid.row(row), "", "", ""] for row, kind in enumerate(kinds) if kind == "MAP"]
    files = {cells[1].strip(): PureWindowsPath(cells[2].strip()).name for cells in maps}
    uses = Counter(files.values())
    names = {
        f"intensity_{number}": f"intensity: {file}" if file and uses[file] == 1 else f"intensity: {file}#{number}"
        for number, file in files.items()
    }
    header, rows = kinds.index("#CONSENSUS"), [row for row, kind in enumerate(kinds) if kind == "CONSENSUS"]
    records = [
        [names.get(cell.strip().lower(), cell) for cell in grid.row(header)[1:]],
        *(grid.row(row)[1:] for row in rows),
    ]
    return grid.with_records(records, (grid.lines[row] for row in (header, *rows)))


def reshaped(grid: Grid) -> Reshaped | None:
    """For a table without columns of m/z and time. None if it has them in no other place either."""
    # A title has far fewer cells than the table below it. A header may lack a few.
    filled = [sum(map(bool, grid.row(row))) for row in range(min(len(grid.records), HEADER_SEARCH_ROWS))]
    least_in_header = min(max(filled) - 1, max(filled) * _LEAST_SHARE)
    if header := next(row for row, count in enumerate(filled) if count >= least_in_header):
        grid.warnings.append(f"{grid.path.name}: what stands above line {grid.lines[header]} was taken for a title.")
        grid = grid.with_records(islice(grid.records, header, None), grid.lines[header:])
    first_column = [grid.first_cell(row) for row in range(len(grid.records))]
    keys = set(map(column_key, first_column))
    has_rows_of_them = keys & set(dialects.GENERAL.mz) and keys & set(dialects.GENERAL.rt)
    if is_turned := bool(_are_positions(grid.row(0)[1:]) or _are_positions(grid.row(0)[:-1]) or has_rows_of_them):
        columns = zip_longest(*map(grid.row, range(len(grid.records))), fillvalue="")
        records: list[str | list[str]] = [list(column) for column in columns if any(column)]
        # The samples' names are in the first column that is neither a feature nor their groups.
        is_other = [bool(_POSITION.fullmatch(one[0].strip())) or column_key(one[0]) in _GROUP_KEYS for one in records]
        if all(is_other):
            return None
        records.insert(0, records.pop(is_other.index(False)))
        grid.warnings.append(f"{grid.path.name} has its samples in rows. Line numbers below count its columns.")
        grid = grid.with_records(records, range(1, len(records) + 1))
    elif not _are_positions(first_column[1:]):
        return None
    labels = [grid.first_cell(row) for row in range(len(grid.records))]
    is_joined = _are_positions(labels[1:])
    is_feature = [
        bool(_POSITION.fullmatch(label)) if is_joined else _has_mz(grid, row) for row, label in enumerate(labels)
    ]
    # What describes the samples stands above the features; in a turned table it may be anywhere.
    last = len(labels) if is_turned else is_feature.index(True, 1)
    about_samples = [row for row in range(1, last) if not is_feature[row]]
    groups, group_row = {}, next((row for row in about_samples if column_key(labels[row]) in _GROUP_KEYS), None)
    if group_row:
        groups = {
            " ".join(composed(name).split()): cell.strip()
            for name, cell in zip(grid.row(0)[1:], grid.row(group_row)[1:])
        }
    if unused := [repr(labels[row]) for row in about_samples if row != group_row]:
        grid.warnings.append(
            f"{grid.path.name}: these have no m/z and were not read: {name_some(unused)}. If they describe the "
            "samples, put them in a sample sheet."
        )
    kept = sorted(set(range(len(labels))) - set(about_samples))
    grid = grid.with_records((grid.records[row] for row in kept), (grid.lines[row] for row in kept))
    return Reshaped(_with_positions(grid, [labels[row] for row in kept[1:]]) if is_joined else grid, groups)


def _has_mz(grid: Grid, row: int) -> bool:
    cells = zip(grid.row(0), grid.row(row))
    return any(column_key(name) in dialects.GENERAL.mz and cell.strip() for name, cell in cells)


def _are_positions(cells: list[str]) -> bool:
    """Whole numbers alone, as in M118T75 or 12_3, are too coarse to match by, or just labels."""
    cells = [cell.strip() for cell in cells if cell.strip() and column_key(cell) not in _GROUP_KEYS]
    fitting = [match for cell in cells if (match := _POSITION.fullmatch(cell))]
    if len(fitting) < _LEAST_SHARE * len(cells) or not any("." in match[0] or "," in match[0] for match in fitting):
        return False
    # Samples are named so too, by dose and replicate as in 0.5_2, but with numbers too small for an m/z.
    return any(float(match[part].replace(",", ".")) >= _LEAST_USUAL_MZ for match in fitting for part in (1, 3))


def _with_positions(grid: Grid, labels: list[str]) -> Grid:
    found = [_POSITION.fullmatch(label) for label in labels]
    fitting = [match for match in found if match]
    mz, time = (3, 1) if _is_time_first(fitting) else (1, 3)
    example = fitting[0]
    neutral = " Agilent's programs write a neutral mass there, which is no m/z." * (example[2] == "@")
    grid.warnings.append(f"{grid.path.name}: {example[0]!r} was read as m/z {example[mz]} at {example[time]}.{neutral}")
    places = ([match[mz], match[time]] if match else ["", ""] for match in found)
    records = ([*place, *grid.row(row)] for row, place in enumerate(places, 1))
    return grid.with_records(chain([["mz", "rt", "label", *grid.row(0)[1:]]], records), grid.lines)


def _is_time_first(positions: list[re.Match[str]]) -> bool:
    first, second = ([match[part].replace(",", ".") for match in positions] for part in (1, 3))
    decimals = [median(len(text.partition(".")[2]) for text in part) for part in (first, second)]
    if median(map(float, second)) < _LEAST_USUAL_MZ:
        return False
    is_finer = decimals[0] <= _COARSE_DECIMALS and decimals[1] >= _ACCURATE_DECIMALS
    return median(map(float, first)) < _LEAST_USUAL_MZ or is_finer
