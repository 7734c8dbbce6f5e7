"""Input past a limit is refused before it fills the memory."""

import gzip
import resource
import subprocess
import sys

import pytest
from support import raw_files


def repeated(head, filler, megabytes):
    return gzip.compress(head) + gzip.compress(filler * (2**20 // len(filler))) * megabytes


CASES = {
    "spectrum": ("read_run", lambda: repeated(raw_files.mzml()[:400], b"A", 1000)),
    "table_bytes": ("read_table", lambda: repeated(b"mz,rt,a\n", b"1,2,3\n", 3000)),
    "table_rows": ("read_table", lambda: repeated(b"mz,rt,a\n", b"1,2,3\n", 300)),
    "gc_masses": (
        "read_traces",
        lambda: raw_files.mzml([raw_files.mzml_spectrum(t, [1, 900_000], [5, 5]) for t in range(2000)]),
    ),
}
PROGRAM = """
import sys
from peakloom import formats, model
try:
    getattr(formats, sys.argv[1])(sys.argv[2])
except model.InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory cap")
@pytest.mark.parametrize("name", CASES)
def test_refused_under_a_memory_cap(tmp_path, name):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))

    reader, make = CASES[name]
    (tmp_path / "file").write_bytes(make())
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, reader, tmp_path / "file"], preexec_fn=cap, capture_output=True, text=True
    )
    assert "the limit" in done.stdout, done.stderr
