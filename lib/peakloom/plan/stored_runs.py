"""The runs that were picked before, under whatever name of sample or dataset."""

import os
import shutil
from collections import defaultdict
from functools import cached_property
from pathlib import Path

from peakloom.formats.streams import whole_file
from peakloom.plan.jobs import Job
from peakloom.steps.work_files import Key, has_points
from peakloom.study.stages import PICK_STAGES


class StoredRuns:
    def __init__(self, root: Path) -> None:
        self.root = root

    @cached_property
    def _by_key(self) -> dict[tuple[str, Key], Path]:
        files = ((rule, path) for rule in PICK_STAGES for path in sorted(self.root.glob(f"work/*/{rule}/*.*.h5")))
        return {(rule, Key.of(path)): path for rule, path in files}

    @cached_property
    def _by_origin(self) -> dict[tuple[str, tuple[str, str]], list[Path]]:
        paths = defaultdict(list)
        for (rule, key), path in self._by_key.items():
            paths[rule, key.origin].append(path)
        return paths

    def with_origin(self, rule: str, origin: tuple[str, str]) -> Path | None:
        """A work file with these points, picked with any settings."""
        return next(filter(has_points, self._by_origin.get((rule, origin), [])), None)

    def twin_of(self, job: Job) -> Path | None:
        """A work file that is just what this job would write."""
        return self._by_key.get((job.rule, job.key)) if job.rule in PICK_STAGES else None

    def adopt(self, job: Job) -> None:
        if not job.output.exists() and (twin := self.twin_of(job)):
            with whole_file(job.output) as partial:
                try:
                    os.link(twin, partial)  # Work files are never changed in place, so two names can share one.
                except OSError:
                    shutil.copy2(twin, partial)
