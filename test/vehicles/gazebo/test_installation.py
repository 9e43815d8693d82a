import pytest

from fstsp_planner import InputError
from fstsp_planner.vehicles.gazebo.client import socket_path
from fstsp_planner.vehicles.gazebo.installation import find_gazebo


def test_a_folder_with_no_gazebo_is_named_with_what_to_type(monkeypatch, tmp_path):
    monkeypatch.setenv("FSTSP_GAZEBO", str(tmp_path))
    with pytest.raises(InputError, match=r"(?s)names no usable Gazebo.*make gazebo.*micromamba"):
        find_gazebo()


def test_the_gazebo_on_the_path_is_found(gazebo, monkeypatch):
    monkeypatch.setenv("PATH", gazebo.environment()["PATH"])
    monkeypatch.delenv("FSTSP_GAZEBO", raising=False)
    assert find_gazebo() == gazebo


def test_a_socket_folder_that_others_can_write_to_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    socket_path("key").parent.chmod(0o777)
    with pytest.raises(InputError, match="open to other users"):
        socket_path("key")
