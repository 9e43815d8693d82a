import numpy as np
import pytest
from request_files import TSP

from fstsp_planner import LocalPoint, load_profile

MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def explicit(layout, numbers):
    return (
        f"DIMENSION : 4\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\n"
    )


@pytest.mark.parametrize(
    ("rule", "one", "other", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # A half rounds up.
        ("EUC_2D", "0 0", "1e1 1", 10),
        ("CEIL_2D", "0 0", "10 1", 11),
        ("CEIL_2D", "0 0", "3 4", 5),
        ("FLOOR_2D", "0 0", "2 2", 2),
        ("ATT", "0 0", "10 0", 4),
        ("ATT", "0 0", "30 10", 10),
        ("MAN_2D", "0 0", "3 -4.6", 8),
        ("MAX_2D", "0 0", "3 -4.6", 5),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("GEO", "0 0", "0 1", 112),  # A degree of this sphere is 111.3 km.
        ("GEO", "-0.30 5", "0.30 5", 112),  # Thirty minutes on each side of the equator.
        ("GEO", "60 0", "60 1", 56),
    ],
)
def test_each_rule_rounds_its_own_way(read, rule, one, other, distance):
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n1 {one}\n2 {other}"
    assert read(text, "r.tsp").distances_m.tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_every_layout_gives_the_same_matrix(read, layout, numbers):
    requests = read(explicit(layout, numbers), "r.tsp")
    assert requests.distances_m.tolist() == MATRIX
    assert [(p.id, p.position, p.mass_kg) for p in requests.deliveries] == [
        (id_, None, 0) for id_ in "234"
    ]


def test_an_asymmetric_matrix_follows_a_depot_that_is_not_node_1(read):
    numbers = " ".join(f"{a}{b}" if a != b else "9999999" for a in "1234" for b in "1234")
    requests = read(explicit("FULL_MATRIX", numbers) + "DEPOT_SECTION\n3\n-1\n", "r.atsp")
    assert [parcel.id for parcel in requests.deliveries] == ["1", "2", "4"]
    assert requests.distances_m[:2].tolist() == [[0, 31, 32, 34], [13, 0, 12, 14]]


def test_nodes_are_matched_by_number_not_by_line(read):
    text = TSP.replace("2 7\n3 9", "3 9\n2 7").replace("NAME: three", "COMMENT: no EOF: yet")
    requests = read(text.replace("SECTION\n1\n", "SECTION\n2\n"), "r.vrp")
    assert requests.depot == LocalPoint(3, 4)
    assert [(p.id, p.mass_kg) for p in requests.deliveries] == [("1", 0), ("3", 9)]
    assert np.array_equal(requests.distances_m[0], [0, 5, 8])


def test_times_are_read_and_the_depots_window_is_its_hours(read):
    times = "TIME_WINDOW_SECTION\n1 5 900\n3 30 40.5\n2 0 20\nRELEASE_TIME_SECTION\n1 0\n2 7\n3 0\n"
    requests = read(TSP.replace("EOF", f"SERVICE_TIME : 10\n{times}"), "r.vrp")
    assert [(p.earliest_s, p.latest_s, p.ready_s, p.service_s) for p in requests.deliveries] == [
        (0, 20, 7, 10),
        (30, 40.5, 0, 10),
    ]
    assert (requests.depot_hours_s, requests.warnings) == ((5, 900), ())


def test_service_times_may_differ_by_node(read):
    requests = read(TSP.replace("EOF", "SERVICE_TIME_SECTION\n1 1\n2 2\n3 3"), "r.vrp")
    assert [parcel.service_s for parcel in requests.deliveries] == [2, 3]
    assert "depot's service time" in requests.warnings[0]


def test_what_the_plan_will_not_respect_gets_a_warning(read):
    text = TSP.replace("EOF", "CAPACITY: 10\nVEHICLES: 2\nPRIZE_SECTION\n1 0")
    prizes, vehicles, capacity = read(text, "r.vrp", profile=load_profile("skylift")).warnings
    assert "PRIZE_SECTION" in prizes
    assert "--drones" in vehicles
    assert "skylift lifts 27 kg" in capacity


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TSP.replace("DIMENSION: 3", "DIMENSION: 4"), "DIMENSION asks for 12"),
        (TSP.replace("DIMENSION: 3", "DIMENSION: 2"), "more than the 6 numbers"),
        (TSP.replace("DIMENSION: 3\n", ""), "DIMENSION must be"),
        (TSP.replace("EUC_2D", "XRAY1"), "EDGE_WEIGHT_TYPE cannot be 'XRAY1'"),
        (TSP.replace("3 10 1", "2 10 1"), "each node from 1 to 3 once"),
        (TSP.replace("3 10 1", "3 10 1,5"), "'1,5', which is not a number"),
        (TSP.replace("3 10 1", "3 10 nan"), "not finite"),
        (TSP.replace("2 7", "2 -7"), "Parcel '2': mass_kg must be at least 0"),
        (TSP.replace("-1", "2\n-1"), "one node"),
        (TSP.replace("EOF", "TIME_WINDOW_SECTION\n1 0 9 2 5 4 3 0 9"), "'2': its window ends"),
        (TSP.replace("EOF", "TIME_WINDOW_SECTION\n1 9 8 2 0 4 3 0 9"), "The depot closes"),
        (TSP.replace("EOF", "SERVICE_TIME: soon"), "SERVICE_TIME must be a plain number"),
        (TSP.replace("CVRP", "SOP"), "TYPE is SOP"),
        (explicit("UPPER_ROW", "1 2 3 4 5 -6"), "negative distance"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(refusal, text, cause):
    assert cause in refusal(text, "r.vrp")
