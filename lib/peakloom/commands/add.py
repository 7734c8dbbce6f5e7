"""peakloom add"""

from pathlib import Path

from peakloom.project.growing import add_files


def main(project: Path, inputs: list[Path]) -> int:
    print(*add_files(project / "config.yaml" if project.is_dir() else project, inputs), sep="\n")
    return 0
