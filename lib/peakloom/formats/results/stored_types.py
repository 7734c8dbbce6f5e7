"""The types that a work file may hold, each under a name that never changes, wherever its class moves."""

from peakloom.formats.results.tree import build_from_module, module_name

# Add a line for a new type. When a class moves or is renamed, change only the right-hand side.
_CLASS_OF = {
    "Alignment": "model.alignment.Alignment",
    "ApexList": "model.gc.ApexList",
    "Bands": "model.run.Bands",
    "BatchRecord": "model.record.BatchRecord",
    "BatchRuns": "study.lcms_batches.BatchRuns",
    "Blends": "model.linkage.Blends",
    "CellDetails": "model.result.CellDetails",
    "Cells": "model.table.Cells",
    "ComponentDetails": "model.result.ComponentDetails",
    "ComponentsRecord": "model.record.ComponentsRecord",
    "CompoundTable": "model.result.CompoundTable",
    "CompoundsRecord": "model.record.CompoundsRecord",
    "CorrectionRecord": "model.record.CorrectionRecord",
    "DifferencesRecord": "model.record.DifferencesRecord",
    "Edit": "model.edits.Edit",
    "EditsRecord": "model.record.EditsRecord",
    "FeatureTable": "model.table.FeatureTable",
    "FeatureSpectra": "model.spectra.FeatureSpectra",
    "Features": "model.alignment.Features",
    "FileInput": "model.record.FileInput",
    "FilterRecord": "model.record.FilterRecord",
    "FilterStep": "model.record.FilterStep",
    "Forest": "model.known.Forest",
    "GcmsDetails": "model.result.GcmsDetails",
    "GcmsInput": "model.record.GcmsInput",
    "Hits": "model.gc.Hits",
    "KnownRecord": "model.record.KnownRecord",
    "Lacking": "model.linkage.Lacking",
    "LcmsDetails": "model.result.LcmsDetails",
    "LcmsInput": "model.record.LcmsInput",
    "LearnedRecord": "model.record.LearnedRecord",
    "Library": "model.gc.Library",
    "Linkage": "model.linkage.Linkage",
    "Markers": "model.gc.Markers",
    "MatchCurve": "model.linkage.MatchCurve",
    "MatchStep": "model.record.MatchStep",
    "MatchingRecord": "model.record.MatchingRecord",
    "MovedPoints": "model.peaks.MovedPoints",
    "Ms2Record": "model.record.Ms2Record",
    "Ms2Scans": "model.spectra.Ms2Scans",
    "Noise": "model.components.Noise",
    "PeakList": "model.peaks.PeakList",
    "Peaks": "model.peaks.Peaks",
    "PlacedRun": "model.result.PlacedRun",
    "PointIndex": "model.run.PointIndex",
    "Precursors": "model.spectra.Precursors",
    "Profile": "model.gc.Profile",
    "QualityRecord": "model.record.QualityRecord",
    "Record": "model.record.Record",
    "Redundancy": "model.gc.Redundancy",
    "Remainder": "model.peaks.Remainder",
    "Result": "model.result.Result",
    "RunComponents": "model.components.RunComponents",
    "RunCorrection": "model.alignment.RunCorrection",
    "RunTraits": "model.peaks.RunTraits",
    "Sample": "model.samples.Sample",
    "Scale": "model.linkage.Scale",
    "Signal": "model.peaks.Signal",
    "Spectra": "model.spectra.Spectra",
    "SpectrumFacts": "model.spectra.SpectrumFacts",
    "StoredRun": "model.result.StoredRun",
    "Series": "gcms.series.Series",
    "Target": "model.gc.Target",
    "TraceMatrix": "model.gc.TraceMatrix",
    "TraceModel": "model.known.TraceModel",
    "Warp": "numeric.curves.Warp",
}
_NAME_OF = {place: name for name, place in _CLASS_OF.items()}


def name_of(kind: type) -> str:
    if (place := module_name(kind)) not in _NAME_OF:
        raise TypeError(f"{place} has no stored name. Give it one in {__name__}.")
    return _NAME_OF[place]


def build(name: str, fields: dict[str, object]) -> object:
    return build_from_module(_CLASS_OF[name], fields)
