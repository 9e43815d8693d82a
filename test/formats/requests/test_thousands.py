"""Numbers such as 1.200, judged by their own column."""

import pytest


def table(column, *cells, separator=";", x="1.5"):
    rows = [("id", "x", "y", column), *((f"p{n}", x, "2", cell) for n, cell in enumerate(cells))]
    return "\n".join(map(separator.join, rows))


@pytest.mark.parametrize(
    "text",
    [
        table("weight_g", "1.200", "800"),
        table("Gewicht (g)", "1.200", "800", separator=","),
        table("weight_g", "1,200", "800", x="1,5"),
        table("weight", "1.200 g", "800 g"),
    ],
)
def test_grams_beside_hundreds_are_thousands(read, text):
    requests = read(text)
    assert [parcel.mass_kg for parcel in requests.deliveries] == [1.2, 0.8]
    assert ["groups thousands" in warning for warning in requests.warnings] == [True]


@pytest.mark.parametrize(
    ("column", "other", "mass_kg"),
    [("weight_g", "250.000", 0.0012), ("weight_g", "12.5", 0.0012), ("weight_kg", "2", 1.2)],
)
def test_a_column_of_decimals_stays_so(read, column, other, mass_kg):
    requests = read(table(column, "1.200", other))
    assert (requests.deliveries[0].mass_kg, requests.warnings) == (mass_kg, ())


@pytest.mark.parametrize(
    "text", [table("weight_g", "1.200"), table("kg;elevation_m", "1;1.200", "1;800")]
)
def test_a_doubtful_decimal_gets_a_warning(read, text):
    assert ["read as a decimal" in warning for warning in read(text).warnings] == [True]


@pytest.mark.parametrize(("cell", "advice"), [("1.500", "1500 or 1.5."), ("1.234", "or 1.2340.")])
def test_a_refusal_offers_spellings_that_read_one_way(refusal, cell, advice):
    assert refusal(table("kg", cell, x="1")).endswith(advice)
