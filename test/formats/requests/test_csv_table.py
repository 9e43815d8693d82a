"""CSV and TSV as people really save them."""

import pytest
from request_files import CSV, GEO_CSV, GEOGRAPHIC, LOCAL, same

from fstsp_planner import LocalPoint

SEMICOLONS = CSV.replace(",", ";")
HEADER, _, BODY = CSV.partition("\n")
FORMS = {
    "clean": CSV,
    **{
        encoding: CSV.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "windows line ends": CSV.replace("\n", "\r\n"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "doubled line ends": CSV.replace("\n", "\r\r\n"),
    "no last line end": CSV.rstrip(),
    "semicolons": SEMICOLONS,
    "tabs": CSV.replace(",", "\t"),
    "excel's unicode text": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and tabs": CSV.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": CSV.replace("120.5", '"120,5"').replace("0.06", '"0,06"'),
    "grouped by comma": CSV.replace("1200", '"1,200"'),
    "grouped by point": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "grouped with decimals": SEMICOLONS.replace("1200", "1.200,0"),
    "grouped by space": CSV.replace("1200", "1\u202f200"),
    "grouped by apostrophe": CSV.replace("1200", "1’200"),
    "exponent": CSV.replace("1200", "1.2E+03"),
    "typographic minus": CSV.replace("-", "−"),
    "full-width digits": CSV.replace("1200", "１２００"),
    "title rows": 'Deliveries; "north", week 12\nName,Monday\n\n' + CSV,
    "empty rows": CSV.replace("\n", "\n\n,,,\n , ,\n"),
    "padding": CSV.replace(",", " , "),
    "padded quotes": CSV.replace("café,", ' "café" ,'),
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",,\n"),
    "table not in the first column": "".join(f",{line}\n" for line in CSV.splitlines()),
    "joined files": CSV.replace("mill", f"\ufeff{HEADER}\nmill"),
    "comment": CSV.replace("mill", "# urgent, before noon\nmill"),
    "total": CSV + "Total,,,0.31\n",
    "total of every column": CSV + "Total,50.5,1235,0.31\n",
    "row of units": "id,x,y,weight\n,m,m,[g]\n" + BODY.replace("0.06", "60").replace("0.25", "250"),
    "upper case": CSV.replace(HEADER, HEADER.upper()).replace("depot", "Depot"),
    "synonyms": CSV.replace(HEADER, "Name,East (m),North (m),Weight [kg]"),
    "header on two lines": CSV.replace("mass_kg", '"Mass\n(kg)"'),
    "blank depot mass": CSV.replace("-5,0", "-5,"),
    "extra columns in any order": (
        'note,mass_kg,y,name,weight class,x,id\n,0,-5,,,10,depot\n"ring,\ntwice",0.06,40,Café,S,'
        "120.5,café\n,0.25,1200,Old mill,M,-80,mill\n"
    ),
    "depot named beside a number": (
        "id,name,x,y,mass_kg\n0,Depot,10,-5,\ncafé,,120.5,40,0.06\nmill,,-80,1200,0.25\n"
    ),
    "grams in the header": CSV.replace("_kg", " (g)").replace("0.06", "60").replace("0.25", "250"),
    "units in cells": CSV.replace("_kg", "").replace("0.06", "60 g").replace("0.25", "0.25KG"),
    "a cell's unit over the header's": CSV.replace("0.06", "60g").replace("1200", "1.2 km"),
    "units in a column": (
        "id,x,y,weight,unit\ndepot,10,-5,,\ncafé,120.5,40,60,g\nmill,-80,1200,0.25,kg\n"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_reads_as_the_clean_file(read, form):
    assert same(read(FORMS[form]), LOCAL)


def test_a_clean_file_has_no_warnings(read):
    assert read(CSV).warnings == ()


@pytest.mark.parametrize(
    ("id_", "code_page"),
    [
        ("Bäckerei Größe", "cp1252"),
        ("estação", "cp1252"),
        ("Łódź główna", "cp1250"),
        ("Аптека", "cp1251"),
        ("パン屋", "cp932"),
        ("薬局", "cp932"),
        ("약국 본점", "cp949"),
        ("中心药房", "gbk"),
        ("Bäckerei Mühle", "mac-roman"),
        ("Bäckerei Mühle café", "cp850"),
    ],
)
def test_a_legacy_code_page_is_guessed_and_named(read, id_, code_page):
    requests = read(CSV.replace("café", id_).encode(code_page))
    assert requests.deliveries[0].id == id_
    assert code_page in requests.warnings[0]


@pytest.mark.parametrize(
    "position",
    [
        "33.875 S,18.425 E",
        "S33.875,E18.425",
        "33.875°s,18.425° East",
        '"33°52\'30""S","18°25\'30""E"',
        "33° 52′ 30″ S,18° 25.5′ E",
        "-33 52 30,+18:25:30",
        '"-33,875","18,425"',
    ],
)
def test_degrees_are_read_in_their_usual_notations(read, position):
    [parcel] = read(GEO_CSV.replace("-33.875,18.425", position)).deliveries
    assert (parcel.position.latitude, parcel.position.longitude) == pytest.approx((-33.875, 18.425))


def test_a_line_pasted_in_another_encoding_spoils_no_id(read):
    content = CSV.replace("mill", "Größe Mühle").encode() + "Zoë,1,2,1".encode("cp1252")
    assert [parcel.id for parcel in read(content).deliveries] == ["café", "Größe Mühle", "Zoë"]


def test_west_is_negative(read):
    assert read("id,lat,lon,mass_kg\na,47.6N,122.3W,1").deliveries[0].position.longitude == -122.3


@pytest.mark.parametrize("names", ["lat,lng", "LAT,Long", "Latitude (°),Longitude (deg)"])
def test_latitude_and_longitude_have_synonyms(read, names):
    assert same(read(GEO_CSV.replace("latitude,longitude", names)), GEOGRAPHIC)


def test_pounds_and_ounces_are_converted(read):
    parcels = read("id,x,y,weight_lb\na,1,2,2\nb,3,4,16 oz").deliveries
    assert [parcel.mass_kg for parcel in parcels] == [0.90718474, 0.45359237]


def test_three_decimals_are_not_thousands_in_the_files_own_style(read):
    for text in ("id,x,y,mass_kg\na,1.250,2,1", "id;x;y;mass_kg\na;1,250;2;1"):
        assert read(text).deliveries[0].position == LocalPoint(1.25, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('id,x,y,mass_g\na,1,2,"1,200"', "could be 1200 or 1.200"),
        ("id;x;y;mass_g\na;1;2;1.200", "could be 1200 or 1.200"),
        (CSV.replace("0.06", "0,06"), "Row 3 ('café'): it has 5 cells"),
        (CSV.replace("café", '"café'), "Row 3 cannot be split"),
        (BODY, "No header"),
        (CSV.replace("depot", ",m,m,g\ndepot"), "Row 2: mass 'g'"),
        ("id,x,y,mass_kg\n,1,2,0\n,3,4,1", "No row has an id"),
        ("", "empty"),
        ("id,x,mass_kg\na,1,2", "no column for y"),
        (CSV.replace("mass_kg", "mass (stone)"), "no column for mass_kg"),
        ("id,x,y,x,mass_kg\na,1,2,3,4", "Both 'x' and 'x'"),
        ("id,x,y,weight,weight\na,1,2,3,4", "give the mass"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save as xlsx or CSV"),
        (CSV.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(refusal, text, cause):
    assert cause in refusal(text)
