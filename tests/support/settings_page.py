"""Writes docs/settings.md from the settings classes: python tests/support/settings_page.py"""

import dataclasses
import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import yaml
from peakloom.project import config
from peakloom.project.validation import condition_text

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
ROOTS = {
    "project": config.Config,
    "lcms": config.LcmsDataset,
    "gcms": config.GcmsDataset,
    "srm": config.SrmDataset,
    "tables": config.TableDataset,
    "combination": config.CombinationConfig,
    "combine-command": config.CombineCommand,
}
BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
HEAD = """\
# Settings

Every key of `config.yaml`. A heading such as `lcms.pick` stands for the section `pick:` of an LC-MS dataset. `null`
means that the value is measured from the data, or that the option is off. Paths are relative to the config file.
Unknown keys and values out of range are refused before any job starts. A key that has no effect gets a warning.

`python tests/support/settings_page.py` writes this page from the code.
"""


def section_class(field):
    return next((kind for kind in (field.type, *get_args(field.type)) if dataclasses.is_dataclass(kind)), None)


def default_of(field):
    if field.default is dataclasses.MISSING:
        return "required" if field.default_factory is dataclasses.MISSING else "none"
    value = list(field.default) if isinstance(field.default, tuple) else field.default
    return f"`{yaml.safe_dump([value], default_flow_style=True).strip()[1:-1]}`"


def meaning_of(field):
    choices = [
        choice
        for kind in (field.type, *get_args(field.type))
        if get_origin(kind) is Literal
        for choice in get_args(kind)
    ]
    limits = [f"{words} {field.metadata[key]:g}" for key, words in BOUNDS.items() if key in field.metadata]
    allowed = ", ".join([*dict.fromkeys(f"`{choice}`" for choice in choices), *limits])
    return (
        field.metadata["description"].replace("|", "\\|") + (f" ({allowed})" if allowed else "") + condition_of(field)
    )


def condition_of(field):
    return f" Only with `{condition_text(field.metadata['only_if'])}`." if field.metadata.get("only_if") else ""


def sections(path, kind, written):
    rows, later = [], []
    for field in dataclasses.fields(kind):
        if (inner := section_class(field)) and get_origin(field.type) is not dict:
            if inner not in written:
                written[inner] = f"{path}.{field.name}"
                later.append(inner)
            link = f"[{written[inner]}](#{written[inner].replace('.', '')})"
            rows.append(f"| `{field.name}` | section | See {link}.{condition_of(field)} |")
        else:
            rows.append(f"| `{field.name}` | {default_of(field)} | {meaning_of(field)} |")
    heading = f"{'###' if '.' in path else '##'} {path}"
    yield "\n".join([heading, "", inspect.getdoc(kind), "", "| Key | Default | Meaning |", "|---|---|---|", *rows, ""])
    for inner in later:
        yield from sections(written[inner], inner, written)


def page():
    written = {}
    return "\n".join([HEAD, *(text for name, kind in ROOTS.items() for text in sections(name, kind, written))])


if __name__ == "__main__":
    PAGE.write_text(page())
