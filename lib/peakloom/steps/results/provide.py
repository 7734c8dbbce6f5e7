"""Rule provide: let another workflow's rule ask for any published file."""

from pathlib import Path

from peakloom.model.errors import InputError


def provide(output: Path) -> None:
    """Which files a result has can depend on its data, so they cannot all be outputs of publish."""
    if not output.is_file():
        raise InputError(f"{output}: this result has no such file. Check its name and the dataset's settings.")
