import datetime

from request_files import LOCAL, TABLE, same, workbook

HEADER = TABLE[0]


def test_reads_as_the_clean_file(read):
    assert same(read(workbook(TABLE), "r.xlsx"), LOCAL)


def test_finds_the_table_under_titles_and_behind_other_sheets(read):
    shifted = [
        ["Week 12"],
        [],
        *([None, *row] for row in TABLE),
        [],
        [None, "Total", None, None, 1],
    ]
    assert same(read(workbook([["Notes"]], [HEADER], shifted), "r.xlsx"), LOCAL)


def test_numbers_typed_as_text_are_read(read):
    texts = [[str(cell).replace(".", ",") for cell in row] for row in TABLE]
    assert same(read(workbook(texts), "r.xlsx"), LOCAL)


def test_ids_and_units_are_those_that_the_sheet_shows(read):
    rows = [["id", "x", "y", "weight"], [7, 1.125, 2, 250], ["1e3", 30, 4, "1 kg"]]
    parcels = read(workbook(rows, formats={"A2": "000", "D2": '0" g"'}), "r.xlsx").deliveries
    assert [(parcel.id, parcel.mass_kg) for parcel in parcels] == [("007", 0.25), ("1e3", 1)]


def test_a_date_or_a_formula_with_no_value_is_a_bad_row(refusal):
    rows = [HEADER, [], ["a", 1, 2, datetime.date(2025, 5, 1)], ["b", 1, 2, "=1+1"]]
    message = refusal(workbook(rows), "r.xlsx")
    assert "Row 3 ('a'): mass '2025-05-01" in message
    assert "Row 4 ('b'): mass is missing" in message


def test_two_sheets_of_requests_are_refused(refusal):
    assert "both hold requests" in refusal(workbook(TABLE, TABLE), "r.xlsx")


def test_a_cut_off_workbook_is_refused(refusal):
    assert "not a readable xlsx" in refusal(workbook(TABLE)[:900], "r.xlsx")
