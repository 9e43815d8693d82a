import numpy as np
import pytest
from flight_logs import flights, read, round_trip, write_ulog

from fstsp_planner import InputError

PILOT = round_trip(0.5, 15)
ROWS = np.array(PILOT.rows)


def test_the_track_is_east_north_up_whatever_the_file_is_called(tmp_path):
    (log,) = read(write_ulog(tmp_path / "log.bin", PILOT, {"MPC_XY_VEL_MAX": 7.3}))
    assert log.position_m == pytest.approx(ROWS[:, 1:4], abs=1e-4)
    assert log.power_w == pytest.approx(ROWS[:, 4], rel=1e-6)
    assert set(log.commanded_mps) == {7.3}


def test_a_current_of_minus_one_is_none(tmp_path):
    (log,) = read(write_ulog(tmp_path / "a.ulg", PILOT, has_current=False))
    assert np.isnan(log.power_w).all()


def test_a_reset_of_the_estimator_is_no_motion(tmp_path):
    time_s, east, north, up = ROWS.T[:4]
    later = time_s > 30
    position = {"timestamp": time_s, "x": north, "y": east, "z": 9 * later - up}
    position |= {"delta_z": 9 * later, "z_reset_counter": later}
    (log,) = read(write_ulog(tmp_path / "a.ulg", PILOT, vehicle_local_position=position))
    assert log.position_m[:, 2] == pytest.approx(up, abs=1e-4)


def test_a_file_cut_anywhere_is_named(tmp_path):
    whole, path = write_ulog(tmp_path / "whole.ulg", PILOT), tmp_path / "cut.ulg"
    content = whole.read_bytes()
    for size in (0, 10, 100, 700, len(content) // 2 + 1):
        path.write_bytes(content[:size])
        notes = []
        found = flights(whole, path, payload=[0], notes=notes)
        assert len(found) == 1 + (size > 700)
        assert [note[:8] for note in notes] == ["cut.ulg:"]
    assert "ends in the air" in notes[0]


def test_an_aeroplane_is_refused(tmp_path):
    status = {"timestamp": [0], "vehicle_type": [2]}
    with pytest.raises(InputError, match="flies on wings"):
        read(write_ulog(tmp_path / "a.ulg", PILOT, vehicle_status=status))


def test_a_header_that_reaches_past_the_end_does_not_hang(tmp_path):
    path = write_ulog(tmp_path / "a.ulg", PILOT)
    path.write_bytes(path.read_bytes()[:16] + b"\x01\x00Z." * 8 + b"\x11\x00\x00")
    with pytest.raises(InputError, match="its definitions never end"):
        read(path)
