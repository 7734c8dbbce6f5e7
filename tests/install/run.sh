#!/usr/bin/env bash
# Installs a wheel, and then the last commit through git, in a new environment, and runs the demo with each.
# Usage: run.sh PATH_TO_UV
set -euo pipefail
uv=$(realpath "$1")
clone=$(realpath "$(dirname "$0")/../..")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

"$(dirname "$uv")/python" -m venv env
"$uv" build --quiet --wheel --out-dir dist "$clone"
"$uv" pip install --quiet --compile-bytecode --python env/bin/python dist/*.whl
env/bin/peakloom demo from-wheel --profile laptop

env/bin/python -m pip uninstall --quiet --yes peakloom
env/bin/python -m pip install --quiet "git+file://$clone"
env/bin/peakloom demo from-git
test -s from-wheel/results/both_labs/features.tsv && test -s from-git/results/both_labs/features.tsv
