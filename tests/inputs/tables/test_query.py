import pytest

from biasflow.errors import InputError
from biasflow.inputs.tables import column_number, column_text, select


@pytest.fixture
def file(read):
    return read(
        "study;ai;bi;ci;di;Cut-off;Test;se\nLee;1;2;3;4;1,0;MDQ;85,1%\nLee;5;6;7;9;2;HCL;1.234\n"
        "Ng;2;6;7;1;1;NA;high\nKim;3;1;1;1;10;none;n/a"
    )


@pytest.mark.parametrize(
    ("where", "lines"),
    [
        ({}, [2, 3, 4, 5]),
        ({"cut_off": ["1"]}, [2, 4]),
        ({"CUT OFF": ["1.0", "2"], "test": [" HCL"]}, [3]),
        ({"study": ["Lee"]}, [2, 3]),
        ({"study": ["Lee (HCL)", "Ng"]}, [3, 4]),
        ({"design": ["Cohort"]}, [2, 3, 4, 5]),
        ({"test": ["NA"]}, [4]),
    ],
)
def test_select(file, where, lines):
    assert [row.line for row in select(file, where, "here")] == lines


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"tests": ["MDQ"]}, "Cut-off, Test, se"),
        ({"test": ["mdq"]}, "'MDQ', 'HCL', 'NA', 'none'"),
        ({"test": ["MDQ"], "cutoff": ["2"]}, "with Test = 'MDQ' has Cut-off = '2'"),
    ],
)
def test_selecting_nothing_lists_what_is_present(file, where, words):
    with pytest.raises(InputError, match=f"^here: .*{words}"):
        select(file, where, "here")


def test_labels_that_are_equal_as_numbers_stay_apart(read):
    file = read("study,tp,fn,fp,tn\n1.1,1,2,3,4\n1.10,5,6,7,8")
    assert [row.label for row in select(file, {"study": ["1.10"]}, "here")] == ["1.10"]


def test_column_text(file):
    assert [column_text(file, row, "test", "here") for row in file.rows] == ["MDQ", "HCL", "", "none"]
    with pytest.raises(InputError, match="no column 'sp'"):
        column_text(file, file.rows[0], "sp", "here")


def test_column_number(file, reads_back):
    for each in (file, reads_back(file)):
        assert [column_number(each, each.rows[at], "SE", "here") for at in (0, 1, 3)] == [0.851, 1234, None]
    with pytest.raises(InputError, match=r"t\.csv, line 4, column 'se': 'high' is not a number"):
        column_number(file, file.rows[2], "se", "here")
