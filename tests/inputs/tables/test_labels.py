import pytest


@pytest.mark.parametrize(
    ("header", "cells", "label", "name"),
    [
        ("id,Study,year", "7,  Lee   B ,2001", "Lee B", "Lee B"),
        ("studlab", "no", "no", "no"),
        ("trial,author,year", "7,Lee,2001.0", "Lee 2001", "Lee 2001"),
        ("author,year", "Lee 2001a,2001", "Lee 2001a", "Lee 2001a"),
        ("author,year", "Lee,NA", "Lee", "Lee"),
        ("id,trial", "7,ISIS", "ISIS", "ISIS"),
        ("id", "007", "007", "007"),
        ("region", "North", "1", ""),
        ("study", "", "row 1", ""),
    ],
)
def test_where_labels_come_from(read, header, cells, label, name):
    (row,) = read(f"{header},tp,fn,fp,tn\n{cells},1,2,3,4").rows
    assert (row.label, row.name, row.columns["study"]) == (label, name, label)


def test_repeated_labels_take_a_word_or_else_a_rank(read):
    file = read(
        "study,test,tp,fn,fp,tn\nLee,MDQ,9,2,3,4\nLee,HCL,1,2,3,4\nNg,MDQ,8,2,3,4\nNg,MDQ,2,2,3,4\n"
        "Ng (1),MDQ,5,2,3,4"
    )
    assert [row.label for row in file.rows] == ["Lee (MDQ)", "Lee (HCL)", "Ng (3)", "Ng (2)", "Ng (1)"]
    assert not file.warnings


def test_exact_duplicates_are_kept_with_a_warning(read):
    file = read("study,tp,fn,fp,tn\nLee,1,2,3,4\nNg,5,6,7,8\nLee,1,2,3,4")
    assert len(file.rows) == 3
    assert "lines 2, 4 (Lee) are exact duplicates" in file.warnings[0]
