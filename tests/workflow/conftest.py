import shutil

import pytest
from support.projects import Project


@pytest.fixture(scope="session")
def finished_once(tmp_path_factory):
    project = Project.simulated(tmp_path_factory.mktemp("finished"))
    project.run()
    return project


@pytest.fixture
def project(finished_once, tmp_path):
    """A finished project of two batches, copied with its files' dates."""
    return Project(shutil.copytree(finished_once.folder, tmp_path / "my project"))
