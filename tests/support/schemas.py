"""Writes workflow/schemas from the settings classes: cd tests && python -m support.schemas"""

import dataclasses
import inspect
import types
from typing import Literal, Union, get_args, get_origin

import yaml
from peakloom.model.samples import SampleType
from peakloom.project import config

from support import ROOT

FOLDER = ROOT / "workflow" / "schemas"
HEAD = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}
BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
SHEET = {
    "file": ("string", "The raw file, from the sheet's folder. A sheet for finished tables needs none."),
    "sample": (["string", "number"], "The column's name in the results. Default: the file's name."),
    "batch": (["string", "number"], "Runs of one batch are aligned together."),
    "type": ("string", f"One of {', '.join(get_args(SampleType))}, or a usual word for it. Default: sample."),
    "group": (["string", "number"], "The biological group."),
    "order": ("number", "The place in the injection sequence."),
    "concentration": ("number", "Of a standard or a QC, for all targets."),
    "dilution": ("number", "The factor that it was diluted by."),
}


class Schemas:
    """Each section is defined once, under its class's name."""

    def __init__(self):
        self.sections = {}

    def of_type(self, kind):
        origin, arguments = get_origin(kind), get_args(kind)
        if dataclasses.is_dataclass(kind):
            self.sections[kind.__name__] = self.of_section(kind)
            return {"$ref": f"#/$defs/{kind.__name__}"}
        if origin in (Union, types.UnionType):
            return {"anyOf": [self.of_type(one) for one in arguments]}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is dict:
            return {"type": "object", "additionalProperties": self.of_type(arguments[1])}
        if origin is tuple and arguments[-1] is ...:  # One item may stand for a list of it.
            return {"anyOf": [self.of_type(arguments[0]), {"type": "array", "items": self.of_type(arguments[0])}]}
        if origin is tuple:
            sizes = {"minItems": len(arguments), "maxItems": len(arguments)}
            return {"type": "array", "items": self.of_type(arguments[0]), **sizes}
        return {"type": TYPES[kind]}

    def of_field(self, field):
        kind = field.type
        if kind == dict[str, object]:
            datasets = config.RawDataset | config.TableDataset
            kind = dict[str, datasets if field.name == "datasets" else config.CombinationConfig]
        schema = {"description": field.metadata["description"]} if "description" in field.metadata else {}
        schema |= self.of_type(kind) | {
            word: field.metadata[key] for key, word in BOUNDS.items() if key in field.metadata
        }
        if field.default not in (dataclasses.MISSING, None):
            schema["default"] = list(field.default) if isinstance(field.default, tuple) else field.default
        return schema

    def of_section(self, kind):
        fields = dataclasses.fields(kind)
        required = [one.name for one in fields if one.default is one.default_factory is dataclasses.MISSING]
        return {
            "description": inspect.getdoc(kind),
            "type": "object",
            "properties": {field.name: self.of_field(field) for field in fields},
            **({"required": required} if required else {}),
            "additionalProperties": False,
        }


def schemas():
    made = Schemas()
    project = made.of_section(config.Config)
    columns = {name: {"description": text, "type": kind} for name, (kind, text) in SHEET.items()}
    return {
        "config.schema.yaml": HEAD | project | {"$defs": made.sections},
        "samples.schema.yaml": HEAD | {"description": "A row of the sample sheet.", "properties": columns},
    }


def text_of(schema):
    return "# Written by tests/support/schemas.py.\n" + yaml.safe_dump(schema, sort_keys=False, width=120)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, schema in schemas().items():
        (FOLDER / name).write_text(text_of(schema))
