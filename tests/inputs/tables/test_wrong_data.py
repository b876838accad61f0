import pytest

from biasflow.errors import InputError
from biasflow.inputs.tables import limits, read_any
from biasflow.methods.table import ValidationTable

HEADER = "study,tp,fn,fp,tn\n"


def test_every_problem_is_listed_by_file_line_and_column(save):
    path = save("study,ai,n1i,ci,n2i,design\nA,-1,9,2.5,9,\nB,10,9,few,9,\nC,1,9,2,9,survey")
    with pytest.raises(InputError) as caught:
        read_any(path)
    expected = [
        "line 2, column 'ai': -1 is negative",
        "line 2, column 'ci': 2.5 is not a whole number",
        "line 3, column 'ci': 'few' is not a number",
        "line 3, column 'ai': 10 is above its total of 9",
        "line 4, column 'design': 'survey' is not a design",
    ]
    for problem, start in zip(caught.value.problems, expected, strict=True):
        assert problem.startswith(f"{path}, {start}")


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        *((cell, "not a number") for cell in ("12²", "12*", "<5", "12%", "12 (4)", "1_000", "inf", "1 2")),
        ("#DIV/0!", "spreadsheet error"),
        ("2001-03-04", "date"),
        ("−4", "negative"),
        ("1.234", "not a whole number"),
        ("1000000001", "limit"),
        ("1e999", "limit"),
    ],
)
def test_wrong_count(refusal, cell, words):
    assert words in refusal(f"{HEADER}A,{cell},2,3,4")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (HEADER, "no tables"),
        ("1,2,3,4\n5,6,7,8", "found no header"),
        ("tp:fn:fp:tn\n1:2:3:4", "separated by"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PK\x03\x04broken", "workbook"),
        (b"\xd0\xcf\x11\xe0broken", "workbook"),
        (b"PAR1\x00brokenPAR1", "Parquet"),
        ("<html><table></table></html>", "HTML"),
        (HEADER + "A,1,234,2,3,4", "6 cells but the header has 5"),
        (HEADER + "A,1,2,3", "4 cells but the header has 5"),
        ("study,tp,fn,fp,tn,note\nA,1,2,3,4,\nB,1,234,2,3,4,", "line 3: the row has 7 cells"),
        ("study,tp,fn,fp,tn,year\nA,1,2,3,4,1999\nB,1,2,3,2001", "line 3: the row has 5 cells"),
        (HEADER + '"A,1,2,3,4\nB,5,6,7,8', "line 2: a quotation mark"),
        (HEADER + '"A,1,2,3,4\nB",5,6,7,8', "line 2: a quotation mark"),
    ],
)
def test_unusable_file(refusal, content, words):
    assert words in refusal(content)


def test_unusable_path(tmp_path):
    for path, words in [(tmp_path, "folder"), (tmp_path / "no.csv", "no such file"), ("a\0b", "path")]:
        with pytest.raises(InputError, match=words):
            read_any(path)


def test_limits(refusal, tmp_path):
    assert "100,000 rows" in refusal(HEADER + "A,1,2,3,4\n" * (limits.MAX_ROWS + 1))
    assert "1,000 columns" in refusal("x," * limits.MAX_COLUMNS + HEADER)
    assert "and 5 more problems" in refusal(HEADER + "A,x,2,3,4\n" * (limits.MAX_PROBLEMS + 5))
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="50 MB"):
        read_any(tmp_path / "large.csv")


@pytest.mark.parametrize("missing", ["", "NA", "n/a", "NaN", "#N/A", "NULL", ".", "-", "NR", "not reported"])
def test_a_missing_count_skips_the_row(read, reads_back, missing):
    file = read(f"study,ai,bi,ci,di\nA,1,{missing},3,4\nB,5,6,7,8")
    assert (file.rows[0].table, file.rows[0].skipped) == (None, "Missing counts: exposed_controls.")
    assert file.rows[1].table and not file.rows[1].skipped
    reads_back(file)


def test_an_empty_arm_or_a_lone_label_is_skipped_not_lost(read):
    file = read("study,ai,n1i,ci,n2i\nA,0,0,3,9\n*B,NA,NA,NA,NA\nC,1,9,2,9\nD 2001,,,,")
    assert [bool(row.skipped) for row in file.rows] == [True, True, False, True]
    assert file.rows[0].skipped == "The table has no exposed people."


def test_only_sensitivity_or_only_specificity(read, reads_back):
    file = read(HEADER + "A,8,2,NA,NA\nB,,,3,40\nC,8,2,3,\nD,,,,\nE,0,0,0,0")
    tables = [ValidationTable(8, 2, 0, 0), ValidationTable(0, 0, 3, 40), None, None, None]
    assert [row.table for row in file.rows] == tables
    reads_back(file)
