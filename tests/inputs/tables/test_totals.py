import pytest

ROWS = "A,1,20,3,40\nB,5,6,70,8\nC,9,1,2,30\n"
HEADER = "study,tp,fn,fp,tn\n"
SUMS = ",15,27,75,78\n"


def labels(file):
    return [row.label for row in file.rows]


@pytest.mark.parametrize(
    "body",
    [
        *(ROWS + label + SUMS for label in ("Total", "TOTAL:", "All studies", "Total (n=3)", "Summe", "")),
        "Total" + SUMS + ROWS,
        ROWS.replace("B", "Total" + SUMS + "B"),
        ROWS + "Total,15,,75,\n",
        ROWS.replace("C", "Subtotal,6,26,73,48\nC") + "Subtotal,9,1,2,30\nTotal" + SUMS,
    ],
)
def test_totals_are_left_out_and_noted(read, body):
    file = read(HEADER + body)
    assert labels(file) == ["A", "B", "C"]
    assert "totals" in file.notes[0]


def test_totals_named_in_a_column_that_is_no_label(read, refusal):
    assert labels(read("city,tp,fn,fp,tn\n" + ROWS + "Total" + SUMS)) == ["1", "2", "3"]
    assert "not the sums" in refusal("city,tp,fn,fp,tn\n" + ROWS + "Total,16,27,75,78")


def test_totals_of_person_time(read):
    assert labels(read("study,x1i,t1i,x2i,t2i\nA,1,0.1,2,5\nB,3,0.2,4,6\nTotal,4,0.3,6,11")) == ["A", "B"]


@pytest.mark.parametrize(
    ("last", "words"), [("Total,16,27,75,78", "not the sums"), ("Yhteensä" + SUMS, "sums of all the other")]
)
def test_a_doubtful_row_is_refused(refusal, last, words):
    message = refusal(HEADER + ROWS + last)
    assert "line 5" in message and words in message


@pytest.mark.parametrize("row", ["TOTAL 2015,99,99,99,99", "ALL,2,3,4,5", "TOTAL,2,3,4,5", "Sumner,9,1,2,30"])
def test_a_study_named_like_a_total_is_kept(read, row):
    assert labels(read(HEADER + ROWS + row))[-1] == row.split(",")[0]


def test_a_chance_sum_is_kept_with_a_warning(read):
    file = read(HEADER + "A,1,2,3,4\nB,2,3,4,5\nC,3,5,7,9")
    assert labels(file) == ["A", "B", "C"]
    assert "line 4" in file.warnings[0]
