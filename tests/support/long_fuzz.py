"""Coverage-guided fuzzing: pip install atheris; cd tests; python -m support.long_fuzz -max_total_time=600"""

import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["peakloom"]):
    import peakloom.formats

    for module in pkgutil.walk_packages(peakloom.formats.__path__, "peakloom.formats."):
        importlib.import_module(module.name)
    from support.parsers import PARSERS, parse_or_refuse

NAMES = list(PARSERS)
with tempfile.TemporaryDirectory() as folder:
    (corpus := Path(folder, "corpus")).mkdir()
    for number, (name, (_, seed)) in enumerate(PARSERS.items()):
        (corpus / name).write_bytes(bytes([number]) + seed)
    atheris.Setup(
        [*sys.argv, str(corpus)],
        lambda data: data and parse_or_refuse(NAMES[data[0] % len(NAMES)], data[1:], Path(folder, "file")),
    )
    atheris.Fuzz()
