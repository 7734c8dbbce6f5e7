"""Rule report: one page for the whole project."""

from pathlib import Path

from peakloom.formats.results.publishing import publishing
from peakloom.formats.results.store import read_store
from peakloom.report.page import write_report
from peakloom.report.view import View


def report(output: Path, key: str, results: list[Path]) -> None:
    views = (View(read_store(path, "result"), path.parent.parent) for path in results)
    with publishing(output.parent, key) as folder:
        write_report(folder / "report.html", views, len(results))
    for stamp in output.parent.glob("work/report.*.done"):  # of release 0.1.0
        stamp.unlink()
