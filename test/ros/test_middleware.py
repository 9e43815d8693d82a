import os
import re
from contextlib import suppress
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from rclpy.utilities import get_rmw_implementation_identifier

from fstsp_planner.ros.middleware import transport_variables

RTPS_PORT_BASE = 7400


def shared_memory_ports(pid):
    """Those that the process announces: it holds a lock on each."""
    ports = []
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            ports += re.findall(r"^/dev/shm/\w+_port(\d+)_el$", os.readlink(descriptor))
    return [port for port in map(int, ports) if port >= RTPS_PORT_BASE]


@pytest.mark.parametrize("own_set_up", [False, True])
def test_a_node_receives_by_shared_memory_only_in_the_users_own_set_up(
    graph, monkeypatch, own_set_up
):
    if "fastrtps" not in get_rmw_implementation_identifier() or not transport_variables(os.environ):
        pytest.skip("needs Fast DDS as it comes")
    if own_set_up:
        monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "DEFAULT")
    process = graph.start_planner()
    assert not graph.listed()
    assert bool(shared_memory_ports(process.popen.pid)) == own_set_up
    assert "XML" not in process.output and "deprecated" not in process.output


@pytest.mark.parametrize(("distro", "vendor"), [("kilted", "FASTDDS"), ("humble", "FASTRTPS")])
def test_the_users_profiles_are_left_alone(distro, vendor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variable = f"{vendor}_DEFAULT_PROFILES_FILE"
    assert Path(transport_variables({"ROS_DISTRO": distro})[variable]).is_file()
    assert transport_variables({variable: "mine.xml"}) == {}
    (tmp_path / f"DEFAULT_{vendor}_PROFILES.xml").touch()
    assert transport_variables({}) == {}
