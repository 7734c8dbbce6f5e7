#!/usr/bin/env bash
# Runs the example with plain Snakemake, each job in the rules' conda environment, and compares it with a usual run.
# Needs conda on the PATH. Usage: conda.sh PATH_TO_PYTHON
set -euo pipefail
python=$(realpath -s "$1")
clone=$(realpath "$(dirname "$0")/../..")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

cp -r "$clone/Snakefile" "$clone/workflow" "$clone/config" .
"$python" -m snakemake --cores 2 --sdm conda >snakemake.log 2>&1 || { tail -n 60 snakemake.log >&2; exit 1; }
grep --quiet "Activating conda environment" snakemake.log
sed 's|\.\./results|../usual|' config/config.yaml >config/usual.yaml
"$python" -m peakloom run config/usual.yaml >/dev/null
"$python" - <<'PYTHON'
from pathlib import Path

import pandas as pd

tables = [path.relative_to("usual") for path in Path("usual").glob("*/features*.tsv")]
assert len(tables) == 15
for table in tables:
    got, expected = (pd.read_csv(Path(root, table), sep="\t") for root in ("results", "usual"))
    pd.testing.assert_frame_equal(got, expected, rtol=1e-4, atol=1e-4, obj=str(table))
print(f"With conda, {len(tables)} tables have the usual values.")
PYTHON
