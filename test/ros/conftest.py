import os
from unittest.mock import patch

import pytest

# Before any ROS library loads: stay on this machine, and apart from other runs on it.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # As Humble always does.
os.environ.pop("ROS_STATIC_PEERS", None)
_WORKER = os.environ.get("PYTEST_XDIST_WORKER")  # The workers of one run share their parent.
_OFFSET = os.getppid() + 1 + int(_WORKER[2:]) if _WORKER else os.getpid()
os.environ["ROS_DOMAIN_ID"] = str(20 + _OFFSET % 80)


@pytest.fixture(scope="session")
def ros(tmp_path_factory):
    rclpy = pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")
    from fstsp_planner.ros.middleware import init_rclpy

    os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.mktemp("ros_log"))
    # The processes that tests start do not inherit the transport: they have to choose it.
    with patch.dict(os.environ):
        init_rclpy()
        # Without a node that lasts, Fast DDS would tear down and rebuild its participant between
        # tests, and it can crash doing so just after a peer was killed.
        keeper = rclpy.create_node(f"tests_{os.getpid()}")
    yield
    keeper.destroy_node()
    rclpy.shutdown()


@pytest.fixture
def graph(ros, tmp_path):
    from ros_graph import Graph

    with Graph(tmp_path) as graph:
        yield graph


@pytest.fixture(scope="session")
def shared_planner(ros, tmp_path_factory):
    from ros_graph import Graph

    with Graph(tmp_path_factory.mktemp("planner")) as graph:
        graph.start_planner()
        yield graph


@pytest.fixture
def planner(shared_planner):
    """A graph with a running planner, its queue empty and its parameters at their defaults."""
    from fstsp_planner.ros.parameters import PARAMETERS
    from fstsp_planner.srv import ForgetDeliveries

    yield shared_planner
    defaults = {each.name: each.default for each in PARAMETERS if not each.read_only}
    shared_planner.configure(no_fly="", terrain="")  # These need the origin that is reset below.
    shared_planner.configure(**defaults)
    shared_planner.clear()
    # Which file this process runs next varies, so no test may see what another has delivered.
    shared_planner.call(ForgetDeliveries, "forget_deliveries", older_than_s=1e-9)
