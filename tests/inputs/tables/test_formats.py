import datetime
import subprocess
import sys
import zipfile

import openpyxl
import pytest
import xlwt

from biasflow.errors import InputError
from biasflow.inputs.tables import column_number, read_any
from biasflow.methods.table import Table

HEADER = ["study", "ai", "bi", "ci", "di", "dose"]
ROWS = [HEADER, ["Müller", 11.0, 47, 23, 95, 12.0], ["Lee", 0.07 * 100, 2, 3, 4, 1.125]]


def xlsx(path, rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(path)
    return path


def xls(path, rows, change=lambda sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(line, column, value)
    change(sheet)
    book.save(path)
    return path


def ods(path, rows):
    from odf import opendocument, table, text

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            kind = (
                {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
            )
            line.addElement(cell := table.TableCell(**kind))
            cell.addElement(text.P(text=str(value)))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))
    return path


def parquet(path, rows):
    import pyarrow.parquet

    header, *body = rows
    pyarrow.parquet.write_table(pyarrow.table(list(map(list, zip(*body, strict=True))), header), path)
    return path


def stata(path, rows, version=118):
    import pandas

    frame = pandas.DataFrame(rows[1:], columns=rows[0]).astype({"study": "category", "dose": "float32"})
    frame.to_stata(path, write_index=False, version=version)
    return path


def old_stata(path, rows):
    return stata(path, rows, 114)


@pytest.mark.parametrize("write", [xlsx, xls, ods, parquet, stata, old_stata])
def test_format_is_told_from_the_bytes(tmp_path, write):
    file = read_any(write(tmp_path / "misnamed.csv", ROWS))
    assert [(row.label, row.line, row.table, row.columns["dose"]) for row in file.rows] == [
        ("Müller", 2, Table(11, 23, 47, 95, "cohort"), "12"),
        ("Lee", 3, Table(7, 3, 2, 4, "cohort"), "1.125"),
    ]


@pytest.mark.parametrize("write", [xlsx, xls, ods, parquet, stata, old_stata])
def test_a_truncated_file_is_explained(tmp_path, write):
    path = write(tmp_path / "t", ROWS)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        read_any(path)


def test_a_stored_number_ignores_the_decimal_mark(tmp_path):
    file = read_any(xlsx(tmp_path / "t.xlsx", ROWS), decimal=",")
    assert column_number(file, file.rows[1], "dose", "here") == 1.125


def test_a_table_away_from_the_corner_keeps_its_line_numbers(tmp_path):
    file = read_any(xlsx(tmp_path / "t.xlsx", [[], [None, "Title"], *([None, *row] for row in ROWS)]))
    assert [row.line for row in file.rows] == [4, 5]


def test_choosing_a_sheet(tmp_path):
    def add_sheets(book):
        book.create_sheet("Read me").append(["Extracted twice"])
        second = book.create_sheet("Second")
        for row in ROWS[:2]:
            second.append(row)

    path = xlsx(tmp_path / "t.xlsx", ROWS, add_sheets)
    with pytest.raises(InputError, match="several sheets hold tables: 'Sheet', 'Second'"):
        read_any(path)
    assert [read_any(path, sheet=sheet).sheet for sheet in ("second", 3, "3", 1)] == ["Second"] * 3 + [
        "Sheet"
    ]
    for sheet in (0, 4, "Third"):
        with pytest.raises(InputError, match="Sheet, Read me, Second"):
            read_any(path, sheet=sheet)


def test_a_sheet_of_estimates_does_not_displace_one_of_counts(tmp_path):
    def add_sheet(book):
        sheet = book.create_sheet("Adjusted", 0)
        sheet.append(["study", "OR", "lower", "upper"])
        sheet.append(["Lee", 2, 1, 4])

    path = xlsx(tmp_path / "t.xlsx", ROWS, add_sheet)
    assert read_any(path).sheet == "Sheet"
    with pytest.raises(InputError, match="several sheets"):
        read_any(path, use="reported")


def test_sheets_without_tables_and_hidden_ones_are_noted(tmp_path):
    def add_sheets(book):
        book.copy_worksheet(book.active).sheet_state = "hidden"
        book.create_sheet("Read me", 0).append(["Extracted twice"])

    notes = " ".join(read_any(xlsx(tmp_path / "t.xlsx", ROWS, add_sheets)).notes)
    assert "Sheet Copy" in notes and "Read me" in notes


@pytest.mark.parametrize(
    ("value", "words"),
    [("#REF!", "spreadsheet error"), ("=1+1", "no stored result"), (datetime.date(2001, 3, 4), "date")],
)
def test_cells_that_are_not_counts(tmp_path, value, words):
    with pytest.raises(InputError, match=f"sheet 'Sheet', line 4, column 'di': .*{words}"):
        read_any(xlsx(tmp_path / "t.xlsx", [*ROWS, ["Ng", 1, 2, 3, value]]))


@pytest.mark.parametrize(
    "stored",
    ['office:value-type="string" office:string-value=""', 'office:value-type="float" office:value="0"'],
)
def test_an_error_cell_in_ods(tmp_path, stored):
    source = zipfile.ZipFile(ods(tmp_path / "a.ods", [*ROWS, ["Ng", 1, 2, 3, "#DIV/0!"]]))
    cell = 'office:value-type="string"><text:p>#'
    with source, zipfile.ZipFile(tmp_path / "b.ods", "w") as copy:
        assert cell in source.read("content.xml").decode()
        for name in source.namelist():
            copy.writestr(name, source.read(name).decode().replace(cell, f"{stored}><text:p>#"))
    with pytest.raises(InputError, match="line 4, column 'di': #DIV/0! is a spreadsheet error"):
        read_any(tmp_path / "b.ods")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda sheet: sheet.row(2).set_cell_error(4, "#DIV/0!"), "#DIV/0! is a spreadsheet error"),
        (lambda sheet: sheet.write(2, 4, 36954, xlwt.easyxf(num_format_str="D-MMM")), "2001-03-04 is a date"),
        (lambda sheet: sheet.merge(1, 2, 4, 4), "the cell is merged"),
    ],
)
def test_cells_of_xls_that_are_not_counts(tmp_path, change, words):
    with pytest.raises(InputError, match=f"line 3, column 'di': {words}"):
        read_any(xls(tmp_path / "t.xls", ROWS, change))


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_a_row_of_error_cells_is_not_taken_for_a_blank_one(tmp_path, kind):
    def spoil(sheet):
        for column in range(5):
            sheet.row(3).set_cell_error(column, "#DIV/0!")

    path = tmp_path / f"t.{kind}"
    if kind == "xls":
        xls(path, ROWS, spoil)
    else:
        source = zipfile.ZipFile(ods(tmp_path / "a.ods", [*ROWS, ["#DIV/0!"] * 5]))
        with source, zipfile.ZipFile(path, "w") as copy:
            for name in source.namelist():
                copy.writestr(
                    name, source.read(name).replace(b'"><text:p>#', b'" office:string-value=""><text:p>#')
                )
    with pytest.raises(InputError, match=r"line 4.*#DIV/0! is a spreadsheet error"):
        read_any(path)


def test_a_damaged_xls_prints_nothing(tmp_path, capfd):
    path, refused = xls(tmp_path / "t.xls", ROWS), 0
    data = path.read_bytes()
    for at in range(512, 1800, 13):
        path.write_bytes(data[:at] + b"\xff\x00\x00" + data[at + 3 :])
        try:
            read_any(path)
        except InputError as error:
            refused += "damaged" in str(error)
    assert refused > 10
    assert capfd.readouterr() == ("", "")


def test_a_merged_label_is_shared_but_a_merged_count_is_refused(tmp_path):
    file = read_any(xlsx(tmp_path / "t.xlsx", ROWS, lambda book: book.active.merge_cells("A2:A3")))
    assert [row.name for row in file.rows] == ["Müller", "Müller"]
    with pytest.raises(InputError, match="line 3, column 'di': the cell is merged"):
        read_any(xlsx(tmp_path / "t.xlsx", ROWS, lambda book: book.active.merge_cells("E2:E3")))


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    with pytest.raises(InputError, match="limit"):
        read_any(xlsx(tmp_path / "t.xlsx", ROWS, lambda book: book.active.cell(1_048_576, 16_384, "x")))


def test_reading_csv_imports_no_large_library(save):
    code = (
        "import sys; from biasflow.inputs.tables import read_any; read_any(sys.argv[1]);"
        "sys.exit(bool({'pandas', 'pyarrow', 'python_calamine', 'xlrd'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code, save([HEADER, ROWS[1]])], check=True)
