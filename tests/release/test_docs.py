"""The manual against the code."""

import re
import tomllib

import jsonschema
import peakloom
import pytest
import yaml
from peakloom.project import config
from peakloom.project.validation import validated
from support import ROOT, schemas, settings_page

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "config" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def test_the_settings_page_is_current():
    assert settings_page.PAGE.read_text() == settings_page.page(), "run python tests/support/settings_page.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_and_configs_hold(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [heading.lower().replace(" ", "-").replace(".", "") for heading in headings]
    for example in map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", text, re.S)):
        problems = []
        validated(config.Config if "datasets" in example else config.CombineCommand, example, "", problems)
        for dataset in example.get("datasets", {}).values():
            validated(config.dataset_class(dataset), dataset, "", problems)
        assert not problems
        if "datasets" in example:
            jsonschema.validate(example, schemas.schemas()["config.schema.yaml"])


def test_the_counterparts_exist():
    names = re.findall(r"`(formats|lcms|gcms|combine)\.(\w+)`", (ROOT / "docs" / "from-r.md").read_text())
    assert len(names) > 20 and all(name in getattr(peakloom, package).__all__ for package, name in names)


def test_the_schemas_are_current_and_tell_good_from_bad():
    for name, schema in schemas.schemas().items():
        jsonschema.Draft202012Validator.check_schema(schema)
        assert (schemas.FOLDER / name).read_text() == schemas.text_of(schema), "cd tests && python -m support.schemas"
    validator = jsonschema.Draft202012Validator(schemas.schemas()["config.schema.yaml"])
    assert validator.is_valid(yaml.safe_load((ROOT / "config" / "config.yaml").read_text()))
    for wrong in ({"pick": {"min_snrr": 3}}, {"pick": {"min_snr": -1}}, {"polarity": "both"}):
        assert not validator.is_valid({"datasets": {"s": {"samples": "samples.tsv", **wrong}}})


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == peakloom.__version__


def test_the_rules_environment_has_the_projects_dependencies():
    def names(requirements):
        return {re.match(r"[\w.-]+", one)[0].lower().removeprefix("python-") for one in requirements}

    *packages, pip = yaml.safe_load((ROOT / "workflow/envs/peakloom.yaml").read_text())["dependencies"]
    needed = names(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    assert needed - names([*packages, *pip["pip"]]) == {
        "filelock",
        "flask",
        "matplotlib",
        "psutil",
        "pygments",
        "snakemake",
    }  # No job's.
