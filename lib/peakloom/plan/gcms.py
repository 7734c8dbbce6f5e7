"""The jobs of a GC-MS dataset."""

from peakloom.formats.file_names import plain_name
from peakloom.plan.builder import Builder
from peakloom.plan.jobs import Job
from peakloom.project.loading import Entry


def plan_gcms(plan: Builder, entry: Entry) -> Job:
    name, config, markers = entry.name, entry.config, entry.markers
    picks, conversions = {}, {}
    ladders = {sample.name for sample in entry.samples if sample.type == "ladder"}
    for sample in entry.raw:
        picks[sample], unit = plan.pick("pick_apexes", entry, sample), plain_name(sample)
        # Only the sample's own column of the times is passed, so that a correction reruns no other sample.
        given = {
            str(marker): time for marker, time in enumerate(entry.marker_times.get(sample, ())) if time is not None
        }
        conversions[sample] = plan.add(
            "convert_ri",
            name,
            unit,
            sample,
            apexes=picks[sample],
            markers=markers,
            given=given,
            guessed_unit_s=entry.guessed_unit_s,
            series=entry.series if sample in ladders else None,
            first_carbons=config.ri.first_marker,
        )
    result = plan.result(
        "search",
        entry,
        samples=entry.samples,
        picks=picks,
        conversions=conversions,
        markers=markers,
        guessed_unit_s=entry.guessed_unit_s,
        are_days_guessed=entry.are_days_guessed,
        library=entry.files[config.library],
        skip_bad=plan.skip_bad_files,
    )
    return plan.publish(result, picks=picks)
