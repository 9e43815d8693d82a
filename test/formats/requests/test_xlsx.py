import datetime
import io
import zipfile

import openpyxl
import pytest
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


def merged(rows, *ranges):
    book, content = openpyxl.load_workbook(io.BytesIO(workbook(rows))), io.BytesIO()
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    rows = [[*HEADER, "slot"], ["a", 1, 2, 1, "14:00-15:00"], ["b", 3, 4, 1], ["c", 5, 6, 1]]
    requests = read(merged(rows, "E2:E3"), "r.xlsx", start="2027-03-16T14:00Z")
    assert [parcel.latest_s for parcel in requests.deliveries] == [3600, 3600, None]


def test_a_merged_mass_is_not_guessed(refusal):
    content = merged([HEADER, ["a", 1, 2, 1], ["b", 3, 4]], "D2:D3")
    assert "Row 3 ('b'): mass is missing" in refusal(content, "r.xlsx")


def test_formulas_with_no_saved_value_are_named_where_they_matter(read):
    rows = [[*HEADER, "deadline", "price"], ["a", 1, 2, 1, "=TIME(9,1,0)", "=2+2"]]
    rows.append([None, None, None, "=SUM(D2:D2)"])
    warning, unread = read(workbook(rows), "r.xlsx").warnings
    assert "'price' is not read" in unread
    assert "'deadline' has formulas with no saved value, first in E2" in warning


@pytest.mark.parametrize(
    ("cell", "latest_s"),
    [('<c r="E2"><f>2+2</f><v>4</v></c>', 4), ('<c r="E2" t="str"><f>""</f><v></v></c>', None)],
)
def test_formulas_give_their_saved_values(read, cell, latest_s):
    content = io.BytesIO()
    plain = workbook([[*HEADER, "latest_s"], ["a", 1, 2, 1, 7]])
    with zipfile.ZipFile(io.BytesIO(plain)) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b'<c r="E2" t="n"><v>7</v></c>', cell.encode())
            )
    requests = read(content.getvalue(), "r.xlsx")
    assert (requests.deliveries[0].latest_s, requests.warnings) == (latest_s, ())


def test_two_sheets_of_requests_are_refused(refusal):
    assert "both hold requests" in refusal(workbook(TABLE, TABLE), "r.xlsx")


def test_a_cut_off_workbook_is_refused(refusal):
    assert "not a readable xlsx" in refusal(workbook(TABLE)[:900], "r.xlsx")
