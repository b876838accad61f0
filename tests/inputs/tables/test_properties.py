from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from biasflow.errors import InputError
from biasflow.inputs.tables import canonical_rows, read_any
from biasflow.methods.table import CELLS, RateTable

# Counts within a factor of two of each other never add up to one another, so no row passes for a total.
counts = st.tuples(st.integers(600, 1100), *[st.integers(0, 10**6)] * 3)
names = st.sampled_from(["Lee", "Lee (1)", "Müller, 2001", 'the "B" trial', "a;b", "no", "1", "NA"])
rows = st.lists(st.tuples(names, counts, st.sampled_from(["x", "y", ""])), min_size=1, max_size=8)
LAYOUTS = {
    CELLS: lambda a, b, c, d: (a, b, c, d),
    ("ai", "bi", "ci", "di"): lambda a, b, c, d: (a, c, b, d),
    ("event.e", "n.e", "event.c", "n.c"): lambda a, b, c, d: (a, a + c, b, b + d),
    ("exposed_cases", "cases", "exposed_controls", "controls"): lambda a, b, c, d: (a, a + b, c, c + d),
}


def lines(studies, header=CELLS, spell=str):
    body = [[name, *map(spell, LAYOUTS[header](*cells)), group] for name, cells, group in studies]
    return [["study", *header, "group"], *body]


@given(
    rows,
    st.sampled_from(list(LAYOUTS)),
    st.permutations(range(6)),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from([str, "{:.1f}".format, lambda count: f"{count:,}".replace(",", "\u00a0")]),
)
def test_how_a_file_is_saved_changes_nothing(save, studies, header, order, delimiter, encoding, spell):
    shuffled = [[line[at] for at in order] for line in lines(studies, header, spell)]
    file = read_any(save(shuffled, delimiter=delimiter, encoding=encoding))
    assert [(row.name, tuple(row.counts.values()), row.columns["group"]) for row in file.rows] == studies


@given(rows, st.data())
def test_labels_are_unique_and_ignore_row_order(read, reads_back, studies, data):
    file, shuffled = read(lines(studies)), read(lines(data.draw(st.permutations(studies))))
    assert len({row.label for row in file.rows}) == len(studies)
    assert sorted(canonical_rows(file)) == sorted(canonical_rows(shuffled))
    reads_back(file)


@given(rows)
def test_a_row_of_totals_changes_nothing(read, studies):
    total = ("Total", tuple(map(sum, zip(*(cells for _, cells, _ in studies), strict=True))), "")
    assert read(lines([*studies, total])).rows == read(lines(studies)).rows


@given(st.integers(1, 10**7), st.sampled_from(".,"))
def test_person_time_survives_either_decimal_mark(save, reads_back, thousandths, mark):
    text = f"x1i;t1i;x2i;t2i\n1;{thousandths / 1000};2;7.5".replace(".", mark)
    file = read_any(save(text))
    assert file.rows[0].table == RateTable(1, 2, thousandths / 1000, 7.5)
    reads_back(file)


HEADERS = [
    "",
    "study,tp,fn,fp,tn\n",
    "study,OR,lower,upper,level\n",
    "measure,yi,vi,OR (95% CI)\n",
    "study,arm,events,n\n",
    ",x1i,t1i,x2i,t2i,design\n",
    "Comparison Number,Outcome Number,Events 1,Total 1,Events 2,Total 2\n",
]
cells = st.sampled_from(["", "0", "1", "2", "9", "1.5", '"1,000"', "NA", "Total", '"', "1e999"]) | st.text(
    max_size=3
)
bodies = st.lists(st.lists(cells, min_size=4, max_size=6).map(",".join), max_size=4).map("\n".join)


@settings(max_examples=200)
@given(st.sampled_from(HEADERS), bodies.map(str.encode) | st.binary(max_size=40))
def test_any_content_is_read_or_explained(read, header, body):
    with suppress(InputError):
        canonical_rows(read(header.encode() + body))
