import shutil

import pytest
from support.projects import Project
from support.reviewing import reviewable_project


@pytest.fixture(scope="session")
def finished_once(tmp_path_factory):
    return reviewable_project(tmp_path_factory.mktemp("reviewed"))


@pytest.fixture
def project(finished_once, tmp_path):
    return Project(shutil.copytree(finished_once.folder, tmp_path / "my project"))
