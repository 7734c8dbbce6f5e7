"""The public names. surface/ has a file for each release, which never changes; a new name goes in unreleased.txt."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import peakloom
import pytest
from peakloom.cli import build_parser
from peakloom.report.plots.catalogue import PLOTS
from peakloom.study import StudyResult
from support.settings_page import ROOTS, section_class

PACKAGES = ("study", "model", "formats", "lcms", "gcms", "combine", "quality", "report")


def python_names():
    for package in (importlib.import_module(f"peakloom.{name}") for name in PACKAGES):
        for name in package.__all__:
            thing, path = getattr(package, name), f"python {package.__name__}.{name}"
            yield path
            if inspect.isclass(thing):
                fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
                yield from (f"{path}.{member}" for member in {*fields, *vars(thing)} if not member.startswith("_"))
                continue
            for position, one in enumerate(inspect.signature(thing).parameters.values()):
                place = "keyword" if one.kind in (one.KEYWORD_ONLY, one.VAR_KEYWORD) else position
                yield f"{path}({place}: {one.name}{'' if one.default is one.empty else '=...'})"


def command_names():
    (commands,) = (action for action in build_parser()._actions if isinstance(action.choices, dict))
    for name, parser in commands.choices.items():
        for action in parser._actions:
            yield from (f"command {name} {word}" for word in action.option_strings or [action.metavar])
    yield from (f"plot {name} {style}".strip() for name, one in PLOTS.items() for style in ("", *one.styles))


def config_keys(path, kind):
    for field in dataclasses.fields(kind):
        yield f"config {path}.{field.name}"
        if inner := section_class(field):
            yield from config_keys(f"{path}.{field.name}", inner)


def surface():
    return {*python_names(), *command_names(), *(key for root in ROOTS.items() for key in config_keys(*root))}


def pinned(pattern):
    return {
        line for file in Path(__file__).with_name("surface").glob(pattern) for line in file.read_text().splitlines()
    }


@pytest.mark.parametrize("release", ["7341957", "e8740b8"])
def test_a_released_name_stays(release):
    names = pinned(f"{release}.txt")
    assert len(names) > 100 and not names - surface()


def test_every_public_name_is_pinned():
    assert surface() == pinned("*.txt")


def test_public_functions_document_their_parameters():
    things = [getattr(peakloom, name) for name in PACKAGES]
    things = [getattr(package, name) for package in things for name in package.__all__]
    functions = [*filter(inspect.isfunction, things), StudyResult.trace, StudyResult.plot, StudyResult.write]
    undocumented = [
        f"{function.__name__}({name})"
        for function in functions
        for name in inspect.signature(function).parameters
        if name != "self" and not re.search(rf"``{name}``|^{name}: ", inspect.getdoc(function), re.M)
    ]
    assert len(functions) > 35 and not undocumented
