"""Work files name their types by lasting names."""

import dataclasses
import json
from importlib import import_module

import h5py
import numpy as np
import pytest
from peakloom.formats.results import stored_types
from peakloom.formats.results.store import read_store, write_store
from peakloom.lcms import PickSettings
from peakloom.numeric.curves import Warp


@pytest.mark.parametrize(("name", "place"), stored_types._CLASS_OF.items())
def test_every_stored_name_has_its_class(name, place):
    module, _, class_name = place.rpartition(".")
    kind = getattr(import_module(f"peakloom.{module}"), class_name)
    assert dataclasses.is_dataclass(kind) and stored_types.name_of(kind) == name


def test_a_work_file_names_no_module(tmp_path):
    write_store(tmp_path / "work.h5", warp=Warp.identity())
    with h5py.File(tmp_path / "work.h5") as file:
        assert json.loads(file["warp/outline"][()].tobytes())["$"] == "Warp"
    np.testing.assert_array_equal(read_store(tmp_path / "work.h5", "warp").target, [0, 1])


def test_a_type_without_a_lasting_name_is_not_stored(tmp_path):
    with pytest.raises(TypeError, match="no stored name"):
        write_store(tmp_path / "work.h5", settings=PickSettings())
    assert not list(tmp_path.iterdir())
