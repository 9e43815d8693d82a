"""A MAVLink vehicle behind a relay, for the tests of the link, the command line and the bridge."""

from contextlib import closing

import pytest


@pytest.fixture
def relay():
    from relay import Relay

    with closing(Relay()) as relay:
        yield relay


@pytest.fixture
def vehicle(relay):
    from vehicle import Vehicle

    with closing(Vehicle(relay.port)) as vehicle:
        yield vehicle


@pytest.fixture
def link(relay):
    from fstsp_planner.vehicles.px4.link import Link

    with closing(Link(relay.url)) as link:
        yield link


@pytest.fixture(scope="session")
def real_hills(tmp_path_factory):
    from hills import jacksboro, write_tiff

    return write_tiff(tmp_path_factory.mktemp("terrain") / "jacksboro.tif", jacksboro())


@pytest.fixture(scope="session")
def gazebo():
    from fstsp_planner import InputError
    from fstsp_planner.vehicles.gazebo.installation import find_gazebo

    try:
        return find_gazebo()
    except InputError:
        pytest.skip("needs Gazebo: `make gazebo` sets one up")


@pytest.fixture
def counted_clock(monkeypatch):
    from counted_clock import count_instead_of_timing

    count_instead_of_timing(monkeypatch.setattr)
