"""Check that Windows gives Linux's values. The argument is a launcher for a Windows Python that has Peakloom."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

FOLDER = "my démo 試料"


def peakloom(python, *arguments, cwd):
    # Wine needs pipes: it cannot use a terminal or a file as a console.
    done = subprocess.run([python, "-m", "peakloom", *arguments], cwd=cwd, input=b"", capture_output=True)
    said = (done.stdout + done.stderr).decode(errors="replace")
    assert done.returncode == 0, said
    return said


def main(wine_python):
    with tempfile.TemporaryDirectory() as place:
        peakloom(sys.executable, "demo", "linux", cwd=place)
        peakloom(wine_python, "demo", FOLDER, cwd=place)
        linux, windows = (Path(place, name, "results") for name in ("linux", FOLDER))
        tables = [path.relative_to(linux) for name in ("features*", "status") for path in linux.glob(f"*/{name}.tsv")]
        assert len(tables) >= 12
        for table in tables:
            expected, got = (pd.read_csv(root / table, sep="\t") for root in (linux, windows))
            pd.testing.assert_frame_equal(got, expected, rtol=1e-4, atol=1e-4, obj=str(table))
        assert "Nothing to do" in peakloom(wine_python, "run", FOLDER, cwd=place)
        peakloom(wine_python, "plot", "drift", f"{FOLDER}/results/plasma", "-o", f"{FOLDER}/drift.pdf", cwd=place)
        both = (f"{FOLDER}/results/{name}/features.tsv" for name in ("plasma", "partner"))
        peakloom(wine_python, "combine", *both, "-o", f"{FOLDER}/both", cwd=place)
        first, second = sorted(Path(place, FOLDER).rglob("*.mzML*"))[:2]
        peakloom(wine_python, "init", "new", first.relative_to(place), cwd=place)
        assert "Added 1" in peakloom(wine_python, "add", "new", second.relative_to(place), cwd=place)
    print(f"Under Wine, {len(tables)} tables have Linux's values.")


if __name__ == "__main__":
    main(sys.argv[1])
