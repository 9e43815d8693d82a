import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from rclpy.utilities import get_rmw_implementation_identifier

from fstsp_planner.ros import middleware
from fstsp_planner.ros.middleware import profile_variable

RTPS_PORT_BASE = 7400
OURS = ["receive_by_udp", "outlive_late_joiners"]
OWN_PROFILES = """<dds xmlns="http://www.eprosima.com"><profiles>
  <participant profile_name="own" is_default_profile="true"><rtps/></participant>
</profiles></dds>"""


def shared_memory_ports(pid):
    """Those that the process announces: it holds a lock on each."""
    ports = []
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            ports += re.findall(r"^/dev/shm/\w+_port(\d+)_el$", os.readlink(descriptor))
    return [port for port in map(int, ports) if port >= RTPS_PORT_BASE]


@pytest.mark.parametrize("own_set_up", [False, True])
def test_a_node_receives_by_shared_memory_only_in_the_users_own_set_up(
    graph, monkeypatch, tmp_path, own_set_up
):
    [settings] = profile_variable(os.environ, tmp_path).values()
    if "fastrtps" not in get_rmw_implementation_identifier() or tmp_path in Path(settings).parents:
        pytest.skip("needs Fast DDS as it comes")
    if own_set_up:
        monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "DEFAULT")
    process = graph.start_planner()
    assert not graph.listed()
    assert bool(shared_memory_ports(process.popen.pid)) == own_set_up
    assert "XML" not in process.output and "deprecated" not in process.output


@pytest.mark.parametrize("has_own_profiles", [False, True])
def test_a_node_outlives_subscribers_that_join_while_it_publishes(
    graph, monkeypatch, tmp_path, has_own_profiles
):
    if has_own_profiles:
        (tmp_path / "own.xml").write_text(OWN_PROFILES)
        [variable] = profile_variable(os.environ, tmp_path)
        monkeypatch.setenv(variable, str(tmp_path / "own.xml"))
    script = Path(__file__).with_name("late_joiners.py")
    nodes = [
        subprocess.Popen([sys.executable, script, role, graph.namespace])
        for role in ("publisher", "joiner")
    ]
    try:
        graph.wait(lambda: any(node.poll() is not None for node in nodes))
        assert [node.poll() for node in nodes] == [None, 0]
    finally:
        for node in nodes:
            node.terminate()
            node.wait()


@pytest.mark.parametrize(
    ("distro", "vendor"), [("kilted", "FASTDDS"), ("kilted", "FASTRTPS"), ("humble", "FASTRTPS")]
)
def test_the_users_profiles_are_kept_and_gain_only_the_writers_settings(
    distro, vendor, tmp_path, monkeypatch
):
    def profiles(**environment):
        [(variable, file)] = profile_variable(
            {"ROS_DISTRO": distro} | environment, tmp_path
        ).items()
        return variable, re.findall(r'profile_name="(\w+)"', Path(file).read_text())

    monkeypatch.chdir(tmp_path)
    added = f"fstsp_{os.getpid()}"
    assert profiles()[1] == OURS
    variable, own = f"{vendor}_DEFAULT_PROFILES_FILE", tmp_path / "own.xml"
    own.write_text(OWN_PROFILES)
    assert profiles(**{variable: str(own)}) == (variable, [added, "own"])
    assert own.read_text() == OWN_PROFILES
    own.rename(f"DEFAULT_{vendor}_PROFILES.xml")  # Fast DDS reads this one by itself.
    assert profiles()[1] == [added]
    copied = tmp_path / "copied.xml"  # Fast DDS refuses a name that comes twice.
    copied.write_text(Path(middleware.__file__).with_name("fast_dds.xml").read_text())
    assert profiles(**{variable: str(copied)})[1] == [added, *OURS]
