"""Reading work files of format 1, which put a module before each type's name and kept a result's facts in dicts."""

from typing import Any

from peakloom.formats.results import stored_types
from peakloom.model import record
from peakloom.model.linkage import MatchCurve
from peakloom.model.peaks import RunTraits
from peakloom.model.result import CellDetails, GcmsDetails, LcmsDetails, PlacedRun, StoredRun

Fields = dict[str, Any]
_CURVE_NAMES = {"rt_x_s": "anchor_x_s", "rt_y_s": "anchor_y_s", "outlier": "is_outlier"}


def build(name: str, fields: Fields) -> object:
    name = name.rpartition(".")[2]
    if name.endswith("ExportSettings"):  # A result's record has them too.
        return None
    if name == "Linkage":
        fields = fields | {"steps": _steps(fields["steps"]), "curves": _curves(fields["curves"])}
    if name == "Result":
        kind, details = fields["kind"], fields["details"]
        fields = fields | {
            "record": _record(kind, fields["record"]),
            "details": _details(kind, details),
            "curves": _curves(details.get("curves", [])),
            "all_measured": details.get("all_measured", False),
        }
    return stored_types.build(name, fields)


def _steps(steps: list[Fields]) -> list[record.MatchStep]:
    return [record.MatchStep(**step) for step in steps]


def _curves(curves: list[Fields]) -> list[MatchCurve]:
    return [MatchCurve(**{_CURVE_NAMES.get(key, key): values for key, values in curve.items()}) for curve in curves]


def _record(kind: str, old: Fields) -> record.Record:
    new: Fields = old | {"inputs": [_input(kind, one) for one in old["inputs"]]}
    if "batches" in old:
        new["batches"] = {name: record.BatchRecord(**batch) for name, batch in old["batches"].items()}
    if matching := old.get("matching"):
        new["matching"] = record.MatchingRecord(inputs=matching["inputs"], steps=_steps(matching["steps"]))
    parts = {
        "library": record.FileInput,
        "learned": record.LearnedRecord,
        "known": record.KnownRecord,
        "quality": record.QualityRecord,
    }
    new |= {key: part(**old[key]) for key, part in parts.items() if key in old}
    return record.Record(**new)


def _input(kind: str, old: Fields) -> object:
    if kind == "lcms":
        return record.LcmsInput(measured=RunTraits(**old.pop("measured")), **old)
    return record.GcmsInput(**old) if kind == "gcms" else record.FileInput(**old)


def _details(kind: str, old: Fields) -> LcmsDetails | GcmsDetails | None:
    if kind == "lcms":
        return LcmsDetails(
            runs=[PlacedRun(**run) for run in old["runs"]],
            cells=CellDetails(**old["cells"]),
            members=old["members"],
            anchor_errors=old["anchor_errors"],
            roc=old.get("roc"),
        )
    if kind == "gcms":
        kept = ("markers", "marker_rt_s", "profile", "redundancy", "quantifier_rows")
        return GcmsDetails(runs=[StoredRun(**run) for run in old["runs"]], **{key: old[key] for key in kept})
    return None
