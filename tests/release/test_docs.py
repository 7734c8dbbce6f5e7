"""The manual against the code."""

import re

import peakloom
import pytest
import yaml
from peakloom.project import config
from peakloom.project.validation import validated
from support import ROOT, settings_page

PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def test_the_counterparts_exist():
    names = re.findall(r"`(formats|lcms|gcms|combine)\.(\w+)`", (ROOT / "docs" / "from-r.md").read_text())
    assert len(names) > 20 and all(name in getattr(peakloom, package).__all__ for package, name in names)
