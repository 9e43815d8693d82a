"""Radii, heights and times. Whatever is in doubt leaves the zone in force."""

from pathlib import Path

import pytest
import zone_files
from request_files import collection, feature

from fstsp_planner import GeoPoint, InputError

MISREAD = Path(__file__).parents[2] / "data" / "misread"
RING = [[8.51, 47.39], [8.52, 47.39], [8.52, 47.40], [8.51, 47.39]]
ON_A_HILL = GeoPoint(47.4, 8.5, 400)


def triangle(**properties):
    return collection(feature("Polygon", [RING], **properties))


def doubts(site):
    return [warning for warning in site.zones.warnings if not warning.endswith(" not read.")]


def circle(**properties):
    return collection(feature("Point", [8.52, 47.4], name="mast", **properties))


@pytest.mark.parametrize(
    ("properties", "radius_m"),
    [
        ({"radius": 200}, 200),
        ({"RADIUS (FT)": 1000}, 304.8),
        ({"radiusKm": "0,2"}, 200),
        ({"radius": "0.5 NM"}, 926),
        ({"radius": "1 Nautical Mile"}, 1852),
        ({"radius": 0.5, "radiusUnits": "Miles"}, 804.672),
        ({"radius": {"value": 2, "unit": "km"}}, 2000),
        ({"buffer": 0.3, "unit": "km"}, 300),
        ({"radius": 200, "uom": "ft", "upper": 400}, 200),
        ({"radius_m": 50, "buffer_km": 0.1}, 100),
        ({"radius": 0.5, "uomRadius": "NM", "uom": "m"}, 926),
        ({"radius": 0.2, "unit_radius": "km"}, 200),
        ({"radius": 1000, "distance_unit": "ft"}, 304.8),
        ({"radius": 200, "state": "NM", "altitude_unit": "km", "size": "ft"}, 200),
        ({"circle_rad": 0.2, "radius_uni": "km"}, 200),
        ({"radius_kil": 0.2}, 200),
    ],
    ids=str,
)
def test_a_radius_in_any_usual_unit(site, properties, radius_m):
    [zone] = site(circle(**properties)).no_fly_zones
    assert (zone.name, zone.radius_m) == ("mast", pytest.approx(radius_m))
    assert zone.centre.x_m == pytest.approx(1510, abs=1)


@pytest.mark.parametrize(
    ("geometry", "properties", "top"),
    [
        ({"type": "Circle", "radius": 0.2, "properties": {"radius_units": "km"}}, {}, {}),
        ({"radius": 0.2}, {"radius_unit": "km"}, {}),
        ({"radius": 200}, {"radius": 0.2, "radius_unit": "km"}, {}),
        ({"extent": {"subType": "Circle", "radius": 0.2, "uom": "km"}}, {}, {}),
        ({"extent": {"radius": 200}, "layer": {"upper": 400, "uom": "ft"}}, {}, {}),
        ({"radius": 200, "upper": 400, "uom": "ft"}, {}, {}),
        ({"radius": 200, "units": "degrees"}, {}, {}),
        ({}, {"radius": 200}, {"unit": "degrees"}),
        ({}, {"radius": 0.2}, {"radius_unit": "km"}),
        ({}, {"radius": 200, "radius_unit": "m"}, {"radius_unit": "km"}),
    ],
    ids=str,
)
def test_a_radius_and_its_unit_may_stand_apart(site, geometry, properties, top):
    mast = feature("Point", [8.52, 47.4], **properties)
    mast["geometry"] |= geometry
    read = site(collection(mast, **top))
    assert (read.no_fly_zones[0].radius_m, read.zones.warnings) == (pytest.approx(200), ())


@pytest.mark.parametrize(
    ("properties", "radius_m"),
    [
        ({"radius": 0.5, "measured_in": "Nautical Miles"}, 926),
        ({"radius": 10_000, "measured_in": "ft", "keep_inside": True}, 3048),
    ],
)
def test_a_bare_radius_beside_a_stray_unit_gets_the_safe_reading(site, properties, radius_m):
    read = site(circle(**properties))
    assert read.no_fly_zones[0].radius_m == pytest.approx(radius_m)
    assert "with no unit, which was read in" in doubts(read)[0]


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ({}, "needs a radius"),
        ({"range_nm": 2}, "needs a radius"),
        ({"radius": "1.500 m"}, "could be 1500 or 1.500"),
        ({"radius": 3, "radius_unit": "leagues"}, "unknown unit 'leagues'"),
        ({"buffer": 5}, "has no unit"),
        ({"radius": -5}, "at least 0"),
    ],
    ids=str,
)
def test_a_circle_of_unknown_size_is_an_error_that_names_it(site, properties, cause):
    with pytest.raises(InputError, match=rf"Feature 1 \('mast'\): .*{cause}"):
        site(circle(**properties))


@pytest.mark.parametrize(
    ("properties", "applies", "applies_on_a_hill"),
    [
        ({"lower": 60, "lowerReference": "AGL", "uom": "m"}, False, False),
        ({"lower": 60, "lowerReference": "AGL", "uom": "ft"}, True, True),
        ({"lower": 34, "lowerReference": "AGL", "uom": "m"}, True, True),  # Within the margin.
        ({"LOWER_VAL": "500", "LOWER_UOM": "FT", "LOWER_CODE": "SFC"}, False, False),
        ({"floor": "1 500 ft amsl"}, True, False),
        ({"floor": "420 m AMSL"}, True, True),
        ({"floor_m": 3200}, True, False),
        ({"floor_m": 200}, True, True),
        ({"floor_m_agl": 200, "lower": "GND"}, True, True),
        ({"lower": 100, "uomLower": "FT", "lowerRef": "AGL", "radius": 9, "uom": "m"}, True, True),
        ({"floor_agl": 100, "altitude_unit": "ft", "radius": 9, "unit": "m"}, True, True),
        ({"floor_agl": 100, "height_unit": "m", "radius": 9, "unit": "ft"}, False, False),
        ({"floor_agl": 100, "height_unit": "m", "uom": "ft"}, True, True),
        ({"floor_agl": 100, "z_measure": "feet", "radius": 9, "unit": "m"}, True, True),
        ({"floor_agl": 10, "radius": 9, "unit": "km"}, True, True),
        ({"floor_agl": 100, "radius": 9, "unit": "m"}, False, False),
        ({"lower_limi": "100 m", "lower_refe": "AGL"}, False, False),
        ({"floor_ft_a": 500}, True, True),
        ({"lowerLimit": {"value": 500, "unit": "ft", "reference": "AGL"}}, False, False),
        ({"lowerLimit": {"value": 100, "unit": 0, "referenceDatum": 0}}, False, False),
        ({"lowerLimit": {"value": 100, "unit": 1, "referenceDatum": 0}}, True, True),
        ({"lowerLimit": {"value": 1500, "unit": 1, "referenceDatum": 1}}, True, False),
        ({"lower": 530, "lowerReference": "WGS84", "uom": "m"}, True, False),
        ({"lower": 510, "lowerReference": "WGS84", "uom": "m"}, True, True),
        ({"upper": 280, "upperReference": "WGS84", "uom": "m"}, True, False),
        ({"upper": 300, "upperReference": "WGS84", "uom": "m"}, True, True),
        ({"ceiling": "300 m AMSL"}, True, False),
        ({"ceiling": "0 m AMSL"}, True, True),
        ({"ceiling": "10 m AGL"}, True, True),
    ],
    ids=str,
)
def test_heights(site, properties, applies, applies_on_a_hill):
    assert bool(site(triangle(**properties)).no_fly_zones) == applies
    assert bool(site(triangle(**properties), ON_A_HILL).no_fly_zones) == applies_on_a_hill


def weekly(**hours):
    return {"limitedApplicability": [{"schedule": [hours]}]}


@pytest.mark.parametrize(
    ("properties", "applies"),
    [  # The start is on Monday 1 March 2027, at 12:00 UTC.
        ({"endDateTime": "2027-03-01T12:30+01:00"}, False),
        ({"endDateTime": "2027-03-01T12:30Z"}, True),
        ({"endDateTime": "2027-03-01 12:30"}, True),
        ({"endDateTime": "2027-03-01 12:30 CET"}, False),
        ({"endDateTime": "2027-03-01 13:30 CEST"}, True),  # Clocks show CET, so it may be 12:30Z.
        ({"END_DATE": "2027-03-01"}, True),
        ({"valid_to": "27.02.2027"}, False),
        ({"valid_to": "01/04/2027"}, True),
        ({"valid_from": "04/01/2027"}, True),
        ({"valid_from": "2 April 2027"}, False),
        ({"validTo": 1_700_000_000_000}, False),
        ({"validTo": "1900000000"}, True),
        ({"valid_from": 1_801_011_200, "valid_to": 1_801_021_200}, False),
        ({"end_date": "2027-03-01T00:00:00"}, True),
        ({"valid_to": "2027-03-01T00:00+01:00"}, True),
        ({"end_date": 1_803_859_200_000}, True),  # 1 March, 00:00 UTC.
        ({"end_date": "2027-02-28T23:00:00.000Z"}, True),
        ({"end_date": "2027-02-28T00:00:00"}, False),
        ({"end_date": "2027-02-28 24:00"}, False),
        ({"end_date": "2027-03-01T06:00Z"}, False),
        ({"valid_to": "2027-02-28T23:00Z"}, False),
        ({"endDateTime": "2027-03-01T00:00Z"}, False),
        ({"end_date": "2021-03-31", "recurring": False}, False),
        ({"season": "winter"}, True),
        (weekly(day=["FRI"], startTime="06:00Z", endTime="20:00Z", remark="market"), False),
        ({"validFrom": "2020-01-01", "validTo": "9999-12-31"}, True),
        ({"applicability": [{"permanent": "YES", "endDateTime": "2020-01-01T00:00Z"}]}, True),
        ({"applicability": [{"endDateTime": "2020-01-01T00:00Z"}, {"permanent": "NO"}]}, True),
        (weekly(day=["MON"], startTime="11:00:00Z", endTime="13:00:00Z"), True),
        (weekly(day=["TUE", "sunday"], startTime="11:00:00Z", endTime="13:00:00Z"), False),
        (weekly(day=["ANY"], startTime="11:00:00.00+02:00", endTime="13:00:00.00+02:00"), False),
        (weekly(day=["SUN"], startTime="22:00Z", endTime="12:30Z"), True),
        (weekly(day=["TUE"], startTime="00:30+13:00", endTime="02:00+13:00"), True),
        (weekly(day=["MON"], startTime="12:30", endTime="13:30"), True),
        (weekly(day=["FRI"], startEvent="SR", endEvent="SS"), False),
        ({"type": "NO_RESTRICTION"}, False),
        ({"restriction": "ASK_THE_FARMER"}, True),
    ],
    ids=str,
)
def test_times_and_restrictions(site, properties, applies):
    read = site(triangle(**properties))
    assert (bool(read.no_fly_zones), doubts(read)) == (applies, [])


@pytest.mark.parametrize(
    ("properties", "doubt"),
    [
        ({"lower": 900, "lowerReference": "AGL"}, "900 has no unit"),
        ({"lower": "FL50"}, "'FL50' is not"),
        (
            {"lowerLimit": {"value": 65, "unit": 6, "referenceDatum": 2}},
            "65 has the unknown unit 'FL'",
        ),
        ({"lower": "1,500 ft AGL"}, "could be 1500"),
        ({"lower": 900, "uom": "m", "lowerReference": "STD"}, "neither AGL nor AMSL"),
        ({"lower": 80, "uom": "m", "lowerReference": "WGS84"}, "WGS 84 ellipsoid"),
        ({"floor": "900 m AGL", "ceiling": "90 m AGL"}, "above its ceiling"),
        ({"floor": "900 m AMSL"}, "give the origin's altitude"),
        ({"endDate": "by NOTAM"}, "'by NOTAM' is not understood"),
        ({"endDate": "01-31"}, "not understood"),
        ({"valid_from": "2703010600", "valid_to": "2703011800"}, "widest reading"),
        ({"start_date": 2027030100}, "widest reading"),
        ({"end_date": "2021-03-31", "recurrence": "yearly"}, "recurrence, 'yearly', is not"),
        ({"end_date": "2021-03-31", "end_date_2": "2028-03-31"}, "enddate2"),
        ({"applicability": [{"endDateTime": "2021-03-31", "every": "year"}]}, "every, 'year'"),
        (weekly(day="FRI", dayTil="MON", startTime="06:00Z", endTime="20:00Z"), "daytil, 'MON'"),
        (weekly(day="SUN", endDay="TUE", startTime="18:00Z", endTime="20:00Z"), "endday, 'TUE'"),
        (weekly(startTime="15:00Z", endTime="16:00Z", startEvent="SR"), "follows the sun"),
        ({"endDate": 0}, "not understood"),
        ({"startDate": "2021-01-01", "endDate": "2020-01-01"}, "ends before it starts"),
        (weekly(day=["HOL"], startTime="01:00Z", endTime="02:00Z"), "'HOL' is not understood"),
        (weekly(day=["MON"], startEvent="SS", endEvent="SR"), "follows the sun"),
    ],
    ids=str,
)
def test_what_is_not_understood_applies_with_a_warning(site, properties, doubt):
    read = site(triangle(name="park", **properties))
    [warning] = doubts(read)
    assert (len(read.no_fly_zones), "'park'" in warning, doubt in warning) == (1, True, True)


def test_a_drone_of_unknown_height_passes_under_nothing(site):
    read = site(triangle(floor="900 m AGL"), profile="skylift")
    assert (len(read.no_fly_zones), "no flight block" in read.zones.warnings[0]) == (1, True)


def test_ed318_heights_with_no_unit_are_metres(site):
    text = (MISREAD / "no-unit.json").read_text()
    read = site(text)
    assert (read.zones.report.other_heights, read.zones.warnings) == (1, ())
    low = text.replace("150", "100")
    assert not site(low).no_fly_zones
    assert site(low.replace('"type": "PROHIBITED"', '"uom": "ft"')).no_fly_zones
    assert site(low.replace('"type": "PROHIBITED"', '"measured_in": "ft"')).no_fly_zones


def test_one_warning_names_the_attributes_that_are_not_read(site):
    text = triangle(name="park", bufer_m=200, keep_in=True, floor_m=9, floor_m_ref="AGL", reason="")
    [warning] = site(text).zones.warnings
    assert warning.endswith("The attributes 'bufer_m' and 'keep_in' are not read.")


def test_a_name_that_every_zone_shares_is_no_name_for_a_permit(site):
    text, depot = (MISREAD / "two-areas.geojson").read_text(), GeoPoint(59.3, 18.0)
    for key in ("geometry_name", "layer_name"):
        read = site(text.replace("geometry_name", key), depot, permits=["GEOMETRY"])
        assert [zone.name for zone in read.no_fly_zones] == ["AREA.1", "AREA.2"]
        assert doubts(read) == ["The permit 'GEOMETRY' names no zone."]
    read = site(text.replace("NAMEOFAREA", "area_name"), depot, permits=["quarry"])
    assert [zone.name for zone in read.no_fly_zones] == ["Prison"]


def test_a_permit_that_sets_several_zones_aside_says_so(site):
    park = feature("Polygon", [RING], name="park")
    read = site(collection(park, park), permits=["park"])
    assert read.zones.warnings == (
        "The permit 'park' sets 2 zones aside, as they share that name.",
    )


@pytest.mark.parametrize(
    ("start", "warning"),
    [
        ("2027-03-01T12:00Z", "so newer zones may be missing"),
        ("2024-01-15T12:00Z", ""),
        ("2023-12-15T12:00Z", "not yet valid (valid from '2024-01-01"),
    ],
)
def test_a_file_that_is_out_of_date_still_applies_with_a_warning(site, start, warning):
    span = "<TimeSpan><begin>2024-01-01T00:00Z</begin><end>2024-01-29</end></TimeSpan>"
    kml = zone_files.kml([("park", [RING])]).decode().replace("<Document>", f"<Document>{span}")
    for content in ((MISREAD / "expired-file.json").read_text(), kml):
        read = site(content, start=start)
        assert len(read.no_fly_zones) == 1
        assert [warning in each for each in read.zones.warnings] == [True] * bool(warning)
