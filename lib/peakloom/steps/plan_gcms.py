"""The jobs of a GC-MS dataset."""

from typing import TYPE_CHECKING, Any

from peakloom.formats.file_names import plain_name
from peakloom.project.loading import Entry
from peakloom.steps.jobs import Job

if TYPE_CHECKING:
    from peakloom.steps.plan import Plan


def marker_rows(entry: Entry) -> dict[str, list[Any]] | None:
    return None if entry.markers is None else {name: column.tolist() for name, column in vars(entry.markers).items()}


def plan_gcms(plan: "Plan", entry: Entry) -> Job:
    name, config, markers = entry.name, entry.config, marker_rows(entry)
    picks, conversions = {}, {}
    for sample, raw in entry.raw.items():
        unit = plain_name(sample)
        picks[sample] = plan.add(
            "pick_apexes", name, unit, sample, raw=raw, polarity=config.polarity, settings=config.pick
        )
        # Only the sample's own column of the times is passed, so that a correction reruns no other sample.
        given = {
            str(marker): time for marker, time in enumerate(entry.marker_times.get(sample, ())) if time is not None
        }
        conversions[sample] = plan.add(
            "convert_ri", name, unit, sample, apexes=picks[sample], markers=markers, given=given
        )
    result = plan.result(
        "search",
        entry,
        samples=entry.samples,
        picks=picks,
        conversions=conversions,
        markers=markers,
        library=entry.files[config.library],
        skip_bad=plan.project.config.on_bad_file == "skip",
    )
    return plan.publish(result, picks=picks)
