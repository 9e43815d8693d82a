"""Headers as shops, maps and spreadsheets export them."""

import json

import pytest
from request_files import GEO_CSV, GEOGRAPHIC, collection, feature, same

from fstsp_planner import GeoPoint, LocalPoint

HEADER, _, BODY = GEO_CSV.partition("\n")


def with_column(name, value):
    return f'{HEADER},{name}\ndepot,-33.9,18.4,0,\npier,-33.875,18.425,0.5,"{value}"\n'


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    "header",
    [
        "CUSTOMER_CODE,CUSTOMER_LATITUDE,CUSTOMER_LONGITUDE,TOTAL_WEIGHT_KG",
        "orderNumber,dropoffLat,dropoffLng,packageWeightKg",
        "Order #,Shipping Address Latitude,Shipping Address Longitude,Shipping weight (kg)",
        "Tracking No.,geo.lat,geo.lon,Net Weight [kgs]",
        "I.D.,Lat_WGS84,Long_WGS84,Weight in kilograms",
        "Shipment ID,Hospital Latitude,Hospital Longitude,Gross weight kg",
        "Kundennummer,Breitengrad,Längengrad,Gewicht (kg)",
        "Bestell-Nr.,Geogr. Breite,Geogr. Länge,Gesamtgewicht in kg",
        "Empfänger,Breite,Laenge,Paketgewicht kg",
        "N° de commande,Latitude de livraison,Longitude de livraison,Poids du colis (kg)",
        "Número de pedido,Latitud,Longitud,Peso en kg",
        "Codice cliente,Latitudine,Longitudine,Peso lordo (kg)",
        "Ordernummer,Breedtegraad,Lengtegraad,Totaal gewicht (kg)",
        "Nome do cliente,Latitude,Longitude,Peso líquido (kg)",
        "Nr zamówienia,Szerokość geograficzna,Długość geograficzna,Waga [kg]",
    ],
)
def test_headers_are_understood_in_any_case(read, header, case):
    requests = read(f"{case(header)}\n{BODY}")
    assert same(requests, GEOGRAPHIC)
    assert requests.warnings == ()


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("lat, lon", "-33.875, 18.425"),
        ("LatLng", "(-33.875,18.425)"),
        ("Delivery point (lat/long)", "-33.875 18.425"),
        ("lon,lat", "[18.425, -33.875]"),
        ("Breite/Länge", "-33,875; 18,425"),
        ("lat, lon", "-33,875, 18,425"),
        ("Coordinates", '33°52\'30""S 18°25\'30""E'),
        ("GPS", "18.425° E, 33.875° S"),
        ("Position", "S 33° 52.5' E 18° 25.5'"),
        ("WKT", "POINT (18.425 -33.875)"),
        ("the_geom", "SRID=4326;Point Z(18.425 -33.875 0)"),
        ("Location", "https://maps.example/?q=-33.875,18.425"),
        ("Standort", "geo:-33.875,18.425"),
    ],
)
def test_one_column_may_hold_both_coordinates(read, name, cell):
    requests = read(f'id,"{name}",kg\npier,"{cell}",0.5')
    assert (requests.deliveries, requests.warnings) == (GEOGRAPHIC.deliveries, ())


def test_a_pair_of_unstated_order_is_latitude_first_with_a_warning(read):
    requests = read('id,coordinates,kg\npier,"-33.875, 18.425",0.5')
    assert requests.deliveries == GEOGRAPHIC.deliveries
    assert "read as latitude, longitude" in requests.warnings[0]


def test_the_destination_wins_over_other_places(read):
    text = "id,pickup_lat,pickup_lon,drop_lat,drop_lon,kg\na,47.1,8.1,47.2,8.2,1"
    requests = read(text)
    assert requests.deliveries[0].position == GeoPoint(47.2, 8.2)
    assert "'pickup_lat' and 'pickup_lon' are not read" in requests.warnings[0]
    assert "where parcels go" in read("id,pickup_lat,pickup_lon,kg\na,47,8,1").warnings[0]


def test_plain_names_win_over_all_others(read):
    header = "Kunde,name,x,y,Breite,Länge,Location,customer_lat,customer_lon,weight_kg,Gewicht"
    [parcel] = read(f"{header}\nk,a,1,2,30,20,Main St 1,47.5,8.5,1,2").deliveries
    assert (parcel.id, parcel.position, parcel.mass_kg) == ("a", LocalPoint(1, 2), 1)


@pytest.mark.parametrize(
    "text",
    [
        "Kunde;Breitengrad;Längengrad;kg\nLager;-33,9;18,4;0\npier;-33,875;18,425;0,5",
        "nom;lat;lon;poids kg\nDépôt;-33,9;18,4;\npier;-33,875;18,425;0,5\nTotaux;;;0,5",
        "id,type,lat,lon,kg\nW1,warehouse,-33.9,18.4,\npier,customer,-33.875,18.425,0.5",
    ],
)
def test_a_depot_by_another_name_gets_a_warning(read, text):
    requests = read(text)
    assert same(requests, GEOGRAPHIC)
    assert any("Row 2 was read as the depot" in warning for warning in requests.warnings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Qty", "3"),
        ("Anzahl", "2 Stk"),
        ("Units", "4"),
        ("Packages", "2"),
        ("lat_min", "52"),
        ("Lineitem quantity", "several"),
        ("Total weight (kg)", "2"),
        ("demand", "7"),
        ("Volumetric weight", "1.2"),
        ("altitude", "412"),
        ("z", "30"),
        ("Höhe", "412"),
        ("pickup_time", "09:00"),
        ("ETA", "2027-03-01 14:30"),
        ("Toimitusaika", "14:30"),
        ("lastest_s", "600"),
        ("ready", "yes"),
        ("Lieferzeit", "3-5 Tage"),
        ("Delivery date", "2027-03-01"),
        ("priority", "high"),
        ("Created at", "2027-03-01 14:30"),
        ("Order date", "01/03/2027"),
        ("Date", "n.d."),
        ("Service", "24h"),
        ("Location", "Pier 4"),
        ("status", "cancelled"),
        ("type", "pickup"),
        ("状態", "取消"),
        ("Customer", "Ann"),
        ("Unit", "g"),
        ("Unit", "Flat 3"),
        ("Item weight (kg)", "2"),
        ("Total weight", "heavy"),
        ("timezone", "UTC"),
        ("Notes", ""),
    ],
)
def test_a_column_that_is_not_used_is_named(read, name, value):
    requests = read(with_column(name, value))
    assert same(requests, GEOGRAPHIC)
    [warning] = requests.warnings
    assert repr(name) in warning


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Qty", "1"),
        ("Total weight (g)", "500"),
        ("latest", "n/a"),
        ("Weight units", "kg"),
    ],
)
def test_a_column_that_is_read_and_changes_nothing_gets_no_warning(read, name, value):
    requests = read(with_column(name, value))
    assert same(requests, GEOGRAPHIC)
    assert requests.warnings == ()


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Qty,Weight (kg),Total weight (kg)", "4,0.25,1.0"),
        ("Lineitem quantity,Lineitem grams", "4,250"),
        ("Menge,Stückgewicht,Einheit", "4 Stk,250,g"),
        ("Qty,Total weight (kg),Unit weight (kg)", "4,1,0.25"),
    ],
)
def test_a_parcel_weighs_what_all_its_items_do(read, columns, cells):
    assert read(f"id,x,y,{columns}\na,1,2,{cells}").deliveries[0].mass_kg == 1


@pytest.mark.parametrize(
    "name",
    [
        *("quantity-purchased", "Bestellte Menge", "Units Ordered", "Number of units", "Cant."),
        *("Anz.", "Qté commandée", "Units"),
    ],
)
@pytest.mark.parametrize("count", ["4", "4.0"])
def test_quantities_by_other_names_are_read(read, name, count):
    text = f"id,x,y,item_weight,weight_unit,{name}\na,1,2,250,g,{count}"
    assert read(text).deliveries[0].mass_kg == 1


@pytest.mark.parametrize(
    ("name", "cell", "cause"),
    [("Kpl", "4", "'Kpl' is not read"), ("Qty", "", "empty")],
)
def test_an_item_is_not_taken_for_the_parcel_in_silence(read, name, cell, cause):
    [warning] = read(f"id,x,y,item_weight_kg,{name}\na,1,2,0.25,{cell}").warnings
    assert cause in warning


def test_one_warning_names_every_column_that_is_not_read(read):
    others = [f"field {number}" for number in range(80)]
    text = f",id,x,y,kg,ready,{','.join(others)},\n0,a,1,2,1,5 min\n1,b,1,2,1,soon\n2,c,1,2,1,no"
    [warning] = read(text).warnings
    assert [name for name in (*others, "no. 1") if repr(name) not in warning] == []
    assert warning.endswith("and 'ready' (first in row 3) are not read.")


def test_the_quantities_of_nested_items_are_summed(read):
    order = {"id": "a", "x": 1, "y": 2, "item_weight_kg": 0.25}
    order["items"] = [{"sku": "x", "quantity": 3}, {"sku": "y", "qty": 1}]
    assert read(json.dumps([order]), "r.json").deliveries[0].mass_kg == 1


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ({"shipment": {"weight_kg": 2}}, "shipment weight_kg"),
        ({"deadline": [2027, 3, 16, 10, 30]}, "deadline"),
        ({"allowed_times": ["14:00", "15:00"]}, "allowed_times"),
        ({"visits": [{"from": "14:00"}]}, "visits"),
        ({"tags": ["cancelled"], "deadline": []}, "tags"),
        ({"customer": {"id": 7}}, "customer id"),
        ({"state": {"is": {"now": {"really": {"cancelled": True}}}}}, "state is now really"),
        ({"items": [{"quantity": 4, "weight_kg": 1}]}, "items"),
        ({"cancelled": True}, "cancelled"),
    ],
)
def test_what_is_dropped_from_a_tree_is_named(read, more, name):
    requests = read(json.dumps([{"id": "a", "x": 1, "y": 2, "weight_kg": 0.5} | more]), "r.json")
    assert requests.deliveries[0].mass_kg == 0.5
    [warning] = requests.warnings
    assert warning.endswith(f"The key {name!r} is not read.")


def test_keys_at_every_level_share_one_warning(read):
    entry = {"id": "a", "x": 1, "y": 2, "kg": 1, "drone": "bravo"}
    tree = {"wind": 4, "depot": {"x": 0, "y": 0, "pads": 2}, "stops": [entry]}
    point = feature("Point", [8, 47], **entry) | {"void": True}
    for text, names in (
        (json.dumps(tree), ("wind", "pads", "drone")),
        (collection(point, wind=4, name="layer"), ("wind", "void", "drone", "x", "y")),
    ):
        [warning] = read(text, "r.json").warnings
        assert sorted(warning.split("'")[1::2]) == sorted(names)


def test_elevations_are_read_in_metres_or_feet(read):
    requests = read("id,x,y,kg,Elevation (ft AMSL)\ndepot,0,0,,1000\na,1,2,1,412 m\nb,3,4,1,")
    assert [parcel.elevation_m for parcel in requests.deliveries] == [412, None]
    assert (requests.depot_elevation_m, requests.warnings) == (304.8, ())
    assert "read as metres" in read(with_column("ele", "412")).warnings[0]


def test_a_points_own_height_is_named_as_not_read(read):
    point = feature("Point", [8, 47, 412], id="a", kg=1)
    assert "heights are not read" in read(collection(point), "r.geojson").warnings[0]
    assert "heights are not read" in read("id,wkt,kg\na,POINT Z (8 47 412),1").warnings[0]


@pytest.mark.parametrize(
    "order",
    [
        {"name": "pier", "total_weight_g": 500, "customer": {"id": 7}}
        | {"shipping_address": {"name": "Ann", "latitude": -33.875, "longitude": 18.425}},
        {"id": "pier", "weight": {"value": 500, "unit": "GRAMS"}, "latlng": [-33.875, 18.425]},
        {"id": "pier", "kg": 0.5, "location": {"type": "Point", "coordinates": [18.425, -33.875]}},
        {"orderId": "pier", "parcel": {"weightKg": 0.5}}
        | {"dropoff": {"location": {"lat": -33.875, "lng": 18.425}}},
    ],
)
def test_nested_keys_are_read_as_joined_names(read, order):
    assert read(json.dumps({"orders": [order]}), "r.json").deliveries == GEOGRAPHIC.deliveries


@pytest.mark.parametrize(
    ("text", "name", "causes"),
    [
        ("Asiakas;Leveys;Pituus;Paino\na;47;8;1", "r.csv", ["'Asiakas', 'Leveys'", "mass_kg"]),
        ("Name,Street,Zip,Weight\na,Main St,1,2", "r.csv", ["'Street'", "geocode"]),
        ("id,lat,lon,Paino\na,47,8,1", "r.csv", ["'Paino'", "Rename", "mass_kg"]),
        ('[{"id": "a", "lat": 4, "lon": 8, "paino": 1}]', "r.json", ["'paino'", "mass_kg"]),
        ("id,lat_rad,lon_rad,kg\na,0.8,0.1,1", "r.csv", ["no column for latitude"]),
        ("id,location,kg\na,Main St 1,1", "r.csv", ["Row 2 ('a'): location", "not looked up"]),
        ("id,wkt,kg\na,POINT (683000 247000),1", "r.csv", ["WGS 84"]),
        ('id,wkt,kg\na,"LINESTRING (8 47, 9 47)",1', "r.csv", ["one point"]),
        ("id,ship_lat,drop_lat,lon,kg\na,4,4,8,1", "r.csv", ["Both 'ship_lat' and 'drop_lat'"]),
        ("id,x,y,kg\ndepot,8.5,47.4,0\na,8.6,47.4,1", "r.csv", ["look like degrees"]),
        ("id,x,y,item_weight_kg,qty\na,1,2,1,some", "r.csv", ["qty 'some' is not a whole"]),
        (with_column("elevation_m", "12000"), "r.csv", ["elevation_m '12000' must be at most"]),
    ],
)
def test_a_refusal_shows_what_it_saw_and_what_to_change(refusal, text, name, causes):
    message = refusal(text, name)
    assert [cause for cause in causes if cause not in message] == []
