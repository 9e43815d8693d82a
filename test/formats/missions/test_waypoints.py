from pymavlink import mavwp
from trips_to_fly import HOME, WALL, planned

from fstsp_planner.formats.missions.builder import build_mission
from fstsp_planner.formats.missions.items import Item, all_match
from fstsp_planner.formats.missions.waypoints import render


def test_pymavlink_loads_the_missions_items_with_no_home_row_before_the_takeoff(tmp_path):
    plan = planned(origin=HOME, no_fly=[WALL])
    path = tmp_path / "trip.waypoints"
    path.write_text(render(plan, 0))
    loader = mavwp.MAVWPLoader()
    rows = [loader.wp(index) for index in range(loader.load(str(path)))]
    items = [
        Item(r.command, r.frame, (r.param1, r.param2, r.param3, r.param4, r.x, r.y, r.z))
        for r in rows
    ]
    assert all_match(build_mission(plan).items, items)
    assert (rows[0].command, rows[0].current) == (22, 1)
    assert all(row.autocontinue for row in rows)
