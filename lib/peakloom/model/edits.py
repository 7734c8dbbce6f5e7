"""The chemist's corrections of a result."""

from dataclasses import dataclass, field
from typing import Literal, get_args

Action = Literal["reject", "accept", "integrate", "clear", "add", "merge", "name", "detach", "note"]
ACTIONS: tuple[Action, ...] = get_args(Action)
CELL_ACTIONS = ("integrate", "clear", "add", "merge")  # These change values.
VERDICTS = ("reject", "accept")  # on a row, or with a sample on one calibrator
APPLIED_EDITS = "applied_edits.tsv"


@dataclass(frozen=True, kw_only=True)
class Edit:
    """One line of an edits file. Two are equal if they say the same, wherever they stand."""

    action: Action
    mz: float | None = None
    rt_s: float | None = None
    target: str = ""
    sample: str = ""
    start_s: float | None = None
    end_s: float | None = None
    text: str = ""
    note: str = ""
    # The table's time scale moves when runs are added. The line follows it by means of one run, whose own clock was
    # so many seconds behind the table's at this place.
    clock_sample: str = ""
    clock_shift_s: float | None = None
    # Half the way to the nearest other row of this m/z. If the line's own row goes, that one is not taken for it.
    within_s: float | None = None
    line: int = field(default=0, compare=False)

    def fault(self) -> str:
        """Why no table could take this edit, with the remedy; empty if it is sound."""
        is_window, has_window = self.action in ("integrate", "add", "merge"), None not in (self.start_s, self.end_s)
        if self.mz is not None and self.mz <= 0:
            return "mz must be above 0. Correct it."
        if self.action in ("add", "merge") and self.mz is None:
            return f"'{self.action}' needs an mz. Fill it in."
        if self.action not in ("add", "merge") and not self.target and None in (self.mz, self.rt_s):
            return "it names no row. Fill in mz and rt_s, or target."
        if is_window and not has_window:
            return f"'{self.action}' needs start_s and end_s. Fill them in."
        if is_window and (self.start_s or 0) >= (self.end_s or 0):
            return "start_s must be before end_s. Correct them."
        if self.action == "clear" and not self.sample:
            return "'clear' needs a sample. Name one, or reject the row."
        if self.sample and self.action not in ("integrate", "clear", "note", *VERDICTS):
            return f"'{self.action}' is for all runs. Remove the sample, or use 'integrate' or 'clear' for one run."
        if self.action == "name" and not self.text:
            return "'name' needs the name, in the column text. Fill it in."
        return ""


@dataclass(frozen=True, kw_only=True)
class Integral:
    """What one run holds between two bounds, on its own scales."""

    value: float  # an area, or for a GC-MS target a height
    mz: float
    rt_s: float
    width_s: float = float("nan")
    snr: float = float("nan")
    is_saturated: bool = False
