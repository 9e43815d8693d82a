import json
import pickle
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
from hills import at_sample, elevation, hill_day, jacksboro, write_tiff
from pyproj import Transformer

from fstsp_planner import Delivery, GeoPoint, InputError, LocalPoint, load_plan, plan, save_plan
from fstsp_planner.cli.main import main
from fstsp_planner.formats.terrain import read_terrain
from fstsp_planner.world.terrain.elevations import likely_unit

PARCEL = [Delivery("a", LocalPoint(700, 500), 0.2)]
DEPOT = at_sample(200, 200)


def grounds_m(terrain, origin=DEPOT, parcels=PARCEL):
    result = plan(parcels, origin=origin, terrain=terrain)
    return np.array(result.trips[0].legs[0].ground_m) + result.terrain.depot_elevation_m


@pytest.mark.parametrize(
    ("dtype", "per_m", "options"),
    [
        ("uint16", 1, {"compress": "lzw", "predictor": 2}),
        ("float32", 1, {"compress": "deflate", "predictor": 3, "tiled": True, "BIGTIFF": "YES"}),
        ("float64", 1 / 0.3048, {"unit": "ft", "ENDIANNESS": "BIG"}),
        ("float32", 3937 / 1200, {"crs": "EPSG:4326+6360"}),
    ],
)
def test_a_geotiff_is_read_however_it_is_stored(real_hills, tmp_path, dtype, per_m, options):
    other = write_tiff(tmp_path / "HILLS.TIFF", (jacksboro() * per_m).astype(dtype), **options)
    np.testing.assert_allclose(grounds_m(other), grounds_m(real_hills), atol=0.11)


@pytest.mark.parametrize(
    ("crs", "step"), [("EPSG:32616", 10), ("EPSG:3857", 20), ("EPSG:2274", 30)]
)
def test_a_projected_geotiff_lies_where_it_should(real_hills, tmp_path, crs, step):
    projection = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x, y = projection.transform(DEPOT.longitude, DEPOT.latitude)
    offsets = (np.arange(300) - 149.5) * step
    east, north = projection.transform(*np.meshgrid(x + offsets, y - offsets), direction="INVERSE")
    values, corner = elevation(north, east), (x - 150 * step, y + 150 * step)
    other = write_tiff(tmp_path / "plane.tif", values, corner, step, crs, unit="metre")
    np.testing.assert_allclose(grounds_m(other), grounds_m(real_hills), atol=2)


def tile(folder, name, side=1201):
    """It rises 1 m a sample to the east, and 2 m to the south."""
    rows, columns = np.mgrid[:side, :side]
    (100 + columns + 2 * rows).astype(">i2").tofile(folder / name)
    return folder / name


@pytest.mark.parametrize(
    ("name", "south", "west"), [("N47E008.hgt", 47, 8), ("s34w071.SRTMGL3.HGT", -34, -71)]
)
def test_an_srtm_tile_is_placed_by_its_name(tmp_path, name, south, west):
    depot = GeoPoint(south + 0.75, west + 0.5)
    assert grounds_m(tile(tmp_path, name), depot)[0] == pytest.approx(100 + 600 + 2 * 300, abs=0.05)


def test_a_leg_crosses_from_file_to_file_and_over_the_antimeridian(tmp_path):
    sides = {"west.tif": (179.9, 100), "east.tif": (-180, 120)}
    files = [
        write_tiff(tmp_path / name, np.full((120, 120), height_m, "int16"), (west, -16.9))
        for name, (west, height_m) in sides.items()
    ]
    found_m = grounds_m(files, GeoPoint(-16.95, 179.997))
    assert (found_m[0], found_m[-1]) == (100, 120)


def bad_files(folder):
    whole = write_tiff(folder / "whole.tif", jacksboro(), compress="deflate").read_bytes()
    vrt = b'<VRTDataset rasterXSize="9" rasterYSize="9"></VRTDataset>'
    contents = {"half.tif": whole[: len(whole) // 3], "head.tif": whole[:20], "links.tif": vrt}
    contents |= {"empty.tif": b"", "N36W085.hgt": bytes(5000), "tiles.zip": b"PK\3\4"}
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    tile(folder, "hills.hgt")
    write_tiff(folder / "nowhere.tif", jacksboro(), crs=None)
    write_tiff(folder / "shade.tif", jacksboro().astype("uint8"))
    write_tiff(folder / "slope.tif", jacksboro(), unit="degree")
    write_tiff(folder / "globe.tif", jacksboro(), step=0.1)
    write_tiff(folder / "plane.tif", jacksboro(), (2e6, 8e5), 30, "EPSG:2274")
    write_tiff(folder / "survey.tif", jacksboro(), crs="EPSG:4979")
    write_tiff(folder / "depth.tif", jacksboro(), crs="EPSG:4326+5715")
    with rasterio.open(write_tiff(folder / "rows.tif", jacksboro()), "r+") as file:
        file.transform = rasterio.Affine(0.001, 0, -84.4, 0, -0.01, 37)
    return {
        "survey.tif": "ellipsoidal height, not the height above sea level",
        "depth.tif": "depth, not the height",
        "rows.tif": "too far to show a hill",
        "missing.tif": "no such file",
        "half.tif": "damaged|cannot be read",
        "head.tif": "cannot be read",
        "links.tif": "neither a GeoTIFF",
        "empty.tif": "neither a GeoTIFF",
        "N36W085.hgt": "not a whole SRTM tile",
        "tiles.zip": "unpack it",
        "hills.hgt": "like N47E008.hgt",
        "nowhere.tif": "where it lies",
        "shade.tif": "a picture",
        "slope.tif": "no unit of height",
        "globe.tif": "too far to show a hill",
        "plane.tif": "feet or metres",
    }


def test_a_bad_file_is_named_with_its_fault(tmp_path):
    for name, words in bad_files(tmp_path).items():
        with pytest.raises(InputError, match=f"{name}: .*({words})"):
            plan(PARCEL, origin=DEPOT, terrain=tmp_path / name)


def test_a_scale_and_an_offset_are_applied(real_hills, tmp_path):
    scaled = write_tiff(tmp_path / "scaled.tif", ((jacksboro() - 200) * 10).astype("int16"))
    with rasterio.open(scaled, "r+") as file:
        file.scales, file.offsets = [0.1], [200]
    np.testing.assert_allclose(grounds_m(scaled), grounds_m(real_hills), atol=0.11)


def test_a_filler_is_a_void_whatever_the_scale(tmp_path):
    hole = write_tiff(tmp_path / "hole.tif", np.full((300, 300), -32768, "int16"))
    with rasterio.open(hole, "r+") as file:
        file.scales, file.offsets = [0.02], [500]
    with pytest.raises(InputError, match="over a void"):
        grounds_m(hole)


@pytest.mark.parametrize(
    ("unit", "tags", "metres"),
    [
        ("", {"UNITS": "feet"}, 304.8),
        ("International foot", {}, 304.8),
        ("m a.s.l.", {}, 1000),
        ("meters above sea level", {}, 1000),
        ("centimetres", {}, 10),
    ],
)
def test_a_unit_is_found_as_agencies_write_it(tmp_path, unit, tags, metres):
    flat = write_tiff(tmp_path / "flat.tif", np.full((300, 300), 1000, "int16"), unit=unit)
    with rasterio.open(flat, "r+") as file:
        file.update_tags(**tags)
    assert grounds_m(flat)[0] == pytest.approx(metres)


def test_a_finer_file_cannot_hide_the_ground_of_another(real_hills, tmp_path):
    def finer(change):
        step, corner = 1e-4, (DEPOT.longitude - 0.015, DEPOT.latitude + 0.015)
        steps = (np.arange(300) + 0.5) * step
        east, north = np.meshgrid(corner[0] + steps, corner[1] - steps)
        return write_tiff(tmp_path / "finer.tif", change(elevation(north, east)), corner, step)

    trees = grounds_m([real_hills, finer(lambda m: m + 20)])
    np.testing.assert_allclose(trees, grounds_m(real_hills) + 20, atol=2)
    with pytest.raises(InputError, match=r"finer\.tif has .* jacksboro\.tif has .* datums"):
        grounds_m([real_hills, finer(lambda m: m + 48)])
    with pytest.raises(InputError, match="-a_nodata 0"):
        grounds_m([real_hills, finer(np.zeros_like)])
    alone = plan(PARCEL, origin=DEPOT, terrain=finer(np.zeros_like))
    assert "exactly 0 m at the depot" in alone.warnings[0]


def test_another_process_is_sent_the_paths_and_keeps_what_it_has_read(real_hills):
    sent = pickle.dumps(read_terrain([real_hills]))
    assert len(sent) < 1000 and pickle.loads(sent) is pickle.loads(sent)


def test_every_output_carries_the_heights(real_hills, tmp_path):
    origin, parcels = hill_day(1, 2)
    result = plan(parcels, origin=origin, terrain=real_hills)
    for kind in ("json", "geojson", "csv", "sdf", "svg", "plan"):
        save_plan(result, tmp_path / f"day.{kind}")
    assert load_plan(tmp_path / "day.json") == result
    home_m, stop = result.terrain.depot_elevation_m, result.trips[0].legs[0].segments[-1].end
    ground_m = elevation(stop.geographic.latitude, stop.geographic.longitude)[0]
    assert home_m + stop.ground_m == pytest.approx(ground_m, abs=0.05)

    features = json.loads((tmp_path / "day.geojson").read_text())["features"]
    lines = [
        each["geometry"]["coordinates"] for each in features if each["properties"]["kind"] == "leg"
    ]
    east, north, up = np.vstack(lines).T
    assert 30 <= min(up - elevation(north, east)) <= max(up - elevation(north, east)) <= 120
    row = (tmp_path / "day.csv").read_text().split("\n")[1].split(",")
    assert float(row[-1]) == pytest.approx(ground_m - home_m + 15, abs=0.05)
    world = ElementTree.parse(tmp_path / "day.sdf").find("world")
    pad = world.find(f"model[@name='stop_1_{stop.id}']")
    assert float(pad.findtext("pose").split()[2]) == pytest.approx(stop.ground_m, abs=0.01)
    assert float(world.findtext(".//elevation")) == home_m
    assert "above sea level" in (tmp_path / "day.svg").read_text()
    assert (
        json.loads((tmp_path / "day.plan").read_text())["mission"]["plannedHomePosition"][2]
        == home_m
    )


def test_the_command_line_says_where_the_heights_come_from(real_hills, tmp_path, capsys):
    (tmp_path / "r.csv").write_text("id,x,y,mass_kg\na,700,500,0.2\n")
    words = ["plan", str(tmp_path / "r.csv"), "--origin", f"{DEPOT.latitude},{DEPOT.longitude}"]
    assert main([*words, "--terrain", str(real_hills), "--terrain-error", "4"]) == 0
    output, errors = capsys.readouterr()
    assert "Ground: from jacksboro.tif" in output and "4 m above the drop height" in errors


def test_heights_in_decimetres_are_refused_beside_the_origins_altitude():
    folder = Path(__file__).parents[1] / "data" / "misread"
    origin = GeoPoint(47.40, 8.55, 200)
    with pytest.raises(InputError, match="2000 m: the terrain seems to be in decimetres"):
        plan(folder / "decimetres.csv", terrain=folder / "decimetres.tif", origin=origin)


@pytest.mark.parametrize(
    ("elevation", "elevation_m", "unit"),
    [
        (656, 200, "feet"),
        (2000, 200, "decimetres"),
        (2000, 247, "decimetres"),  # A receiver's altitude may be above the ellipsoid.
        (4100, 40, "centimetres"),
        (8000, 8, "millimetres"),
        (400, 200, ""),
        (1200, 200, ""),
        (20, 2, ""),
        (300, 0, ""),
    ],
)
def test_the_ratio_of_two_heights_of_one_place_shows_the_unit(elevation, elevation_m, unit):
    assert likely_unit(elevation, elevation_m) == unit
