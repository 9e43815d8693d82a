import pytest
from request_files import written

from fstsp_planner import GeoPoint, load_profile
from fstsp_planner.formats.parsing.clock import mission_start
from fstsp_planner.formats.zones.read import read_zones
from fstsp_planner.world.site import Site

DEPOT = GeoPoint(47.4, 8.5)


@pytest.fixture
def site(tmp_path):
    """The site of an x500, which cruises at 30 m, with a file's zones."""

    def read(
        content, origin=DEPOT, start="2027-03-01T12:00Z", profile="x500", name="zones", **more
    ):
        zones = read_zones([written(tmp_path, name, content)], origin)
        start_s = mission_start(start).timestamp()
        return Site(
            load_profile(profile), origin=origin, no_fly_zones=zones, start_s=start_s, **more
        )

    return read
