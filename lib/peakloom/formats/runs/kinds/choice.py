"""Which of a run's scans make its traces. Each m/z gets one window's at a time, however the windows overlap."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise

import numpy as np

from peakloom.formats.runs.kinds.alternation import find_turns, find_windows
from peakloom.formats.runs.scan import Ledger, ScanKind
from peakloom.model.errors import name_some
from peakloom.model.limits import MAX_MZ
from peakloom.model.run import Bands

_SIDE_SCANS = {"SIM": "SIM scans", "zoom": "Zoom scans", "lock-mass": "Calibration (lock-mass) scans"}
_WHOLE_AXIS = (0.0, MAX_MZ)
# Some converters state each scan's own lowest and highest point as its window. A method's windows recur.
_LEAST_REPEATS, _MOST_LONE_SHARE = 3, 0.2
_SAME_MZ = 0.06  # such a limit may be rounded to one decimal
_REFERENCE_SHARE = 0.3  # A function that is scanned less often than this, beside the main one, measures a lock mass.
_MOST_UNLIKENESS = 1.3  # Scans of one kind differ from their neighbours no more than this times those further off.
Window = tuple[float, float]
# A window whose scans pause for this many of its usual intervals has left the method for that time.
_PAUSE_INTERVALS = 12
_RARE_INTERVALS = 2.5  # of the most often scanned window


@dataclass
class Choice:
    """``kinds`` and ``used`` have an entry per scan. ``doubt`` is set where the choice is the user's."""

    kinds: list[ScanKind]
    used: np.ndarray
    bands: Bands | None = None
    notes: list[str] = field(default_factory=list)
    doubt: str = ""

    def used_kinds(self) -> dict[ScanKind, np.ndarray]:
        if self.used.any() and self.kinds.count(self.kinds[0]) == len(self.kinds):
            return {self.kinds[0]: np.flatnonzero(self.used)}
        scans: dict[ScanKind, list[int]] = {}
        for scan in np.flatnonzero(self.used).tolist():
            scans.setdefault(self.kinds[scan], []).append(scan)
        return {kind: np.array(own) for kind, own in scans.items()}

    def leave_out(self, scans: np.ndarray, why: str) -> None:
        self.used[scans] = False
        self.notes.append(f"{why} were left out.")

    def listing(self) -> str:
        return name_some((f"'{kind}' ({count} scans)" for kind, count in Counter(self.kinds).items()), 8)


def choose_scans(ledger: Ledger, kinds: Sequence[ScanKind], wanted: Sequence[str] = ()) -> Choice:
    """``ledger`` and ``kinds`` are in time order. Each of ``wanted`` is some labels of a kind, with commas between."""
    if len({kind.analyser for kind in kinds}) > 1:  # The file's default one needs a name too, to be chosen by.
        kinds = [kind if kind.analyser else kind._replace(analyser="main analyser") for kind in kinds]
    choice = Choice(_with_true_windows(ledger, kinds), np.ones(len(ledger), bool))
    by_turn = [text for text in wanted if {"stronger", "weaker"} & _labels_in(text)]
    if wanted and not by_turn:
        _keep_wanted(choice, wanted)
    _leave_out_side_scans(choice)
    _leave_out_high_energy(choice, ledger)
    _leave_out_other_functions(choice, ledger)
    _notice_turns(choice, ledger, is_decided=bool(by_turn))
    if by_turn:
        _keep_wanted(choice, wanted)
    if not choice.doubt:
        _doubt_rivals(choice, ledger)
    if not choice.doubt:
        _join_windows(choice, ledger)
    return choice


def _labels_in(text: str) -> set[str]:
    return {"".join(part.split()).casefold() for part in text.split(",")}


def _keep_wanted(choice: Choice, wanted: Sequence[str]) -> None:
    for kind, scans in choice.used_kinds().items():
        choice.used[scans] = any(_labels_in(text) <= _labels_in(str(kind)) for text in wanted)
    if not choice.used.any():
        choice.doubt = f"no scan fits 'scans: {'; '.join(wanted)}'. It holds {choice.listing()}. Name one of these."


def _with_true_windows(ledger: Ledger, kinds: Sequence[ScanKind]) -> list[ScanKind]:
    full = [scan for scan, kind in enumerate(kinds) if kind.purpose == "full" and kind.window]
    repeats = Counter(kinds[scan].window for scan in full)
    if len(repeats) < 2:
        return list(kinds)
    stated = np.array([kinds[scan].window for scan in full])
    observed = np.column_stack([ledger.lowest_mz[full], ledger.highest_mz[full]])
    lone = sum(count for count in repeats.values() if count < _LEAST_REPEATS)
    is_observed = np.any((np.ptp(stated, axis=0) > 0) & ((np.abs(stated - observed) < _SAME_MZ).mean(axis=0) > 0.5))
    if is_observed or (lone > _MOST_LONE_SHARE * len(full) and len(repeats) > _LEAST_REPEATS):
        return [kind._replace(window=None) if kind.purpose == "full" else kind for kind in kinds]
    return list(kinds)


def _leave_out_side_scans(choice: Choice) -> None:
    """A run of nothing but SIM scans is measured by them."""
    kinds = choice.used_kinds()
    purposes = [one for one in ("full", "SIM", "zoom", "lock-mass") if any(kind.purpose == one for kind in kinds)]
    for purpose in purposes[1:]:
        scans = np.concatenate([own for kind, own in kinds.items() if kind.purpose == purpose])
        choice.leave_out(scans, _SIDE_SCANS[purpose])


def _compete(one: ScanKind, other: ScanKind, kinds: dict[ScanKind, np.ndarray], ledger: Ledger) -> bool:
    """Whether the second kind covers most of the first one's m/z range and time."""
    (low, high), (other_low, other_high) = one.window or _WHOLE_AXIS, other.window or _WHOLE_AXIS
    shared = min(high, other_high) - max(low, other_low)
    in_mz = shared >= 0.5 * min(high - low, other_high - other_low)
    own_s, other_s = ledger.rt_s[kinds[one]], ledger.rt_s[kinds[other]]
    return in_mz and (min(own_s.size, other_s.size) == 1 or is_active(other_s, own_s).mean() >= 0.5)


def _rivals(
    choice: Choice, ledger: Ledger, yields_to: Callable[[ScanKind, ScanKind], bool]
) -> list[tuple[ScanKind, ScanKind]]:
    """Each used kind that yields to a competing one, with that one."""
    kinds, pairs = choice.used_kinds(), []
    for kind in kinds:
        winners = (other for other in kinds if yields_to(kind, other) and _compete(kind, other, kinds, ledger))
        if winner := next(winners, None):
            pairs.append((kind, winner))
    return pairs


def _leave_out_high_energy(choice: Choice, ledger: Ledger) -> None:
    kinds = choice.used_kinds()
    for kind, _ in _rivals(choice, ledger, lambda one, other: one.energy > other.energy):
        choice.leave_out(kinds[kind], f"High-energy scans ({kind})")


def _leave_out_other_functions(choice: Choice, ledger: Ledger) -> None:
    """Waters' files tell the survey, high-energy and lock-mass scans apart by nothing but their numbers."""
    kinds = choice.used_kinds()

    def is_rare(one: ScanKind, other: ScanKind) -> bool:
        return kinds[one].size < _REFERENCE_SHARE * kinds[other].size

    def yields_to(one: ScanKind, other: ScanKind) -> bool:
        if one.function == other.function or (one.analyser, one.faims_v) != (other.analyser, other.faims_v):
            return False
        is_later = (one.function or 0) > (other.function or 0)
        return is_rare(one, other) or (is_later and one.window == other.window and not is_rare(other, one))

    for kind, main in _rivals(choice, ledger, yields_to):
        (low, high), (main_low, main_high) = kind.window or _WHOLE_AXIS, main.window or _WHOLE_AXIS
        if main_low <= low and high <= main_high and not _are_alike(ledger.fingerprint, kinds[kind], kinds[main]):
            guess = "a lock mass" if is_rare(kind, main) else "high energy"
            choice.leave_out(
                kinds[kind], f"Scans that differ from those of function {main.function} ({kind}: {guess}?)"
            )


def _are_alike(fingerprint: np.ndarray, scans: np.ndarray, main: np.ndarray) -> bool:
    if main.size < 2:
        return False
    after = np.clip(np.searchsorted(main, scans), 1, main.size - 1)
    own, earlier, later = fingerprint[scans], fingerprint[main[after - 1]], fingerprint[main[after]]
    apart = np.median(np.abs(own - (earlier + later) / 2).sum(axis=1))
    return bool(apart <= _MOST_UNLIKENESS * np.median(np.abs(earlier - later).sum(axis=1)))


def _notice_turns(choice: Choice, ledger: Ledger, is_decided: bool) -> None:
    for kind, scans in choice.used_kinds().items():
        own = ledger.take(scans)
        if windows := find_windows(own):
            for scan, window in zip(scans, windows):
                choice.kinds[scan] = kind._replace(window=window)
        elif turns := find_turns(own.fingerprint):
            labelled = {True: kind._replace(turn="stronger"), False: kind._replace(turn="weaker")}
            for scan, is_stronger in zip(scans, turns.is_stronger.tolist()):
                choice.kinds[scan] = labelled[is_stronger]
            weaker = scans[~turns.is_stronger]
            if is_decided:
                continue
            if not turns.same_ions:
                choice.doubt = (
                    "its scans alternate between different sets of ions, as with two polarities, and it does not say "
                    "which is which. Convert it again, or set 'scans: stronger' or 'scans: weaker' on the dataset."
                )
            elif np.median(ledger.points[weaker]) == 0:
                choice.leave_out(weaker, "Empty scans that alternate with the full ones")
            else:
                why = "Stronger and weaker scans alternate, perhaps at two energies, though the file does not say so."
                choice.leave_out(weaker, f"{why} The weaker ones")


def _doubt_rivals(choice: Choice, ledger: Ledger) -> None:
    """Analysers differ in mass accuracy, and FAIMS voltages pass different ions. Neither is the better one as such."""
    kinds = choice.used_kinds()
    has_two_analysers = len({kind.analyser for kind in kinds}) > 1
    if has_two_analysers or _rivals(choice, ledger, lambda a, b: a.faims_v != b.faims_v):
        first = next(kind for kind in kinds if has_two_analysers or kind.faims_v is not None)
        example = first.analyser if has_two_analysers else next(one for one in first.labels()[::-1] if "FAIMS" in one)
        choice.doubt = (
            f"it holds kinds of scan that cannot be joined: {choice.listing()}. Choose with the dataset's 'scans' "
            f"setting, such as scans: '{example}'. To use several, make a dataset for each."
        )


def _join_windows(choice: Choice, ledger: Ledger) -> None:
    scans_of: dict[Window, np.ndarray] = {}
    for kind, scans in choice.used_kinds().items():
        window = kind.window or _WHOLE_AXIS
        scans_of[window] = np.union1d(scans_of.get(window, scans), scans)
    if len(scans_of) < 2:
        return
    edges, serves = share_out({window: ledger.rt_s[scans] for window, scans in scans_of.items()})
    has_scan = np.zeros((edges.size - 1, len(ledger)), bool)
    for window, scans in scans_of.items():
        has_scan[:, scans] = serves[window]
    names = {window: f"{window[0]:g}-{window[1]:g}" for window in sorted(scans_of)}
    if idle := [window for window in names if not serves[window].any()]:
        scans = np.concatenate([scans_of[window] for window in idle])
        choice.leave_out(scans, f"Scans of m/z {name_some(names[one] for one in idle)}, which other scans cover,")
    if len(scans_of) - len(idle) > 1:
        choice.used &= has_scan.any(axis=0)
        choice.bands = Bands.merged(edges, has_scan)
        joined = name_some(name for window, name in names.items() if window not in idle)
        choice.notes.append(f"The scan windows m/z {joined} were joined, each m/z with its own scans.")


def is_active(own_rt_s: np.ndarray, rt_s: np.ndarray) -> np.ndarray:
    """Whether each time lies in a stretch that scans at ``own_rt_s`` (rising) cover."""
    if own_rt_s.size < 2:
        return np.isin(rt_s, own_rt_s)
    gaps = np.diff(own_rt_s)
    before = np.clip(np.searchsorted(own_rt_s, rt_s, "right") - 1, 0, gaps.size - 1)
    inside, usual_s = (rt_s >= own_rt_s[0]) & (rt_s <= own_rt_s[-1]), np.median(gaps)
    nearest_s = np.minimum(np.abs(rt_s - own_rt_s[before]), np.abs(rt_s - own_rt_s[before + 1]))
    return (inside & (gaps[before] <= _PAUSE_INTERVALS * usual_s)) | (nearest_s < 0.9 * usual_s)


def share_out(times_of: Mapping[Window, np.ndarray]) -> tuple[np.ndarray, dict[Window, np.ndarray]]:
    """Edges that cut the m/z axis into bands, and for each window which of its scans serve each band.

    Two windows respond differently to one ion, so their scans would make its trace zigzag. Where they overlap, an m/z
    goes to the window in which it lies further from the ends, unless that one is scanned far less often.
    """
    edges = {limit for window in times_of for limit in window}
    for first, second in combinations(sorted(times_of), 2):
        if first[0] < second[0] < first[1] < second[1]:
            # Few ions have a mass defect near this, so the cut is unlikely to part one.
            edges.add(float(np.clip(np.floor((second[0] + first[1]) / 2) + 0.8, second[0], first[1])))
    cuts = np.array(sorted(edges))
    serves = {window: np.zeros((cuts.size - 1, times.size), bool) for window, times in times_of.items()}
    interval_s = {window: np.median(np.diff(t)) if t.size > 1 else np.inf for window, t in times_of.items()}
    for band, (low, high) in enumerate(pairwise(cuts)):
        covering = [window for window in times_of if window[0] <= low and high <= window[1]]
        rare_s = _RARE_INTERVALS * min((interval_s[window] for window in covering), default=0)
        covering.sort(key=lambda one: (interval_s[one] > rare_s, -min(low - one[0], one[1] - high)))
        for place, window in enumerate(covering):
            serves[window][band] = True
            for better in covering[:place]:
                serves[window][band] &= ~is_active(times_of[better], times_of[window])
    return cuts, serves
