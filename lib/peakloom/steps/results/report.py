"""Rule report: one page for the whole project."""

from pathlib import Path

from peakloom.formats.results.store import read_store
from peakloom.formats.streams import write_text
from peakloom.report.page import write_report
from peakloom.report.view import View


def report(output: Path, results: list[Path]) -> None:
    """The page has a fixed name, so ``output`` is a stamp whose name says which results it shows."""
    for stale in output.parent.glob("report.*.done"):
        stale.unlink(missing_ok=True)
    views = (View(read_store(path, "result"), path.parent.parent) for path in results)
    write_report(output.parent.parent / "report.html", views, len(results))
    write_text(output, "")
