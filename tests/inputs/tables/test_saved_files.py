import re

import pytest

from biasflow.errors import InputError
from biasflow.inputs.text import decode

CLEAN = "study,tp,fn,fp,tn\nMüller,12,3,45,1678\nLee,9,20,7,100\n"
RATES = "x1i{0}t1i{0}x2i{0}t2i\n11{0}{1}{0}23{0}{2}"


def result(file):
    return [(row.label, row.table) for row in file.rows]


QUIRKS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "utf-32-le", "utf-32-be")},
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n,,,,\n")},
    **{
        f"number {text}": CLEAN.replace("1678", text)
        for text in ('"1,678"', "1 678", "1\u202f678", "1'678", "1678.0", "1.678e3", "１６７８", '"1,678.00"')
    },
    "thousands points": CLEAN.replace(",", ";").replace("1678", "1.678"),
    "decimal comma": CLEAN.replace(",", ";").replace("12", "12,0"),
    "three decimals": re.sub(r"\d+", r"\g<0>.000", CLEAN),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Table 1; accuracy, by study\n\n" + CLEAN,
    "footnotes": CLEAN + "* adults only\n\nExtracted twice\n",
    "comment": CLEAN.replace("Lee", "# checked, twice\nLee"),
    "units": CLEAN.replace("Müller", ",n,n,n,n\nMüller"),
    "repeated header": CLEAN.replace("Lee", "study,tp,fn,fp,tn\nLee"),
    "index": ",study,tp,fn,fp,tn\n0,Müller,12,3,45,1678\n1,Lee,9,20,7,100\n",
    "index with no header cell": "study,tp,fn,fp,tn\n1,Müller,12,3,45,1678\n2,Lee,9,20,7,100\n",
    "row names": CLEAN.removeprefix("study"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "invisible characters": CLEAN.replace("12", "\u200b12\u00a0"),
    "ctrl-z": CLEAN + "\x1a",
}


@pytest.mark.parametrize("name", QUIRKS)
def test_quirk_gives_the_clean_result(read, name):
    assert result(read(QUIRKS[name])) == result(read(CLEAN))


@pytest.mark.parametrize(
    ("name", "words"),
    [("cp1252", "cp1252"), ("title", "line 1"), ("index", "unnamed"), ("thousands points", "as 1678")],
)
def test_what_was_assumed_is_noted(read, name, words):
    assert words in " ".join(read(QUIRKS[name]).notes)


def test_lines_are_those_of_the_file(read):
    file = read('Title\n\nstudy,tp,fn,fp,tn\n"Lee\n 2001",1,2,3,4\n\nKim,5,6,7,8')
    assert [(row.label, row.line) for row in file.rows] == [("Lee 2001", 4), ("Kim", 7)]


@pytest.mark.parametrize(
    ("label", "encoding"), [("Иванов", "cp1251"), ("北京", "gbk"), ("東京", "shift_jis")]
)
def test_other_code_pages_must_be_named(read, refusal, label, encoding):
    data = CLEAN.replace("Müller", label).encode(encoding)
    assert "line 2" in refusal(data) and "`encoding:`" in refusal(data)
    assert read(data, encoding=encoding).rows[0].label == label


def test_decode():
    assert decode("seed: 1".encode("utf-8-sig"), "c", "cp1252") == ("seed: 1", "utf-8")
    assert decode(b"caf\xe9", "c") == ("café", "cp1252")
    assert decode(b"", "c") == ("", "utf-8")
    for data, encoding in [(b"x", "nonsense"), (b"x", "hex"), (b"\xff\xfea", None), (b"\xc3\xa9 \xe9", None)]:
        with pytest.raises(InputError, match=r"^config"):
            decode(data, "config", encoding)


@pytest.mark.parametrize(
    ("delimiter", "first", "second", "time"),
    [
        (",", "1.234", "95", 1.234),
        (",", '"1,234"', "95", 1234),
        (";", "1.234", "95,5", 1234),
        (";", "1,234", "95,5", 1.234),
        ("\t", "1,234", "95.5", 1234),
        (";", "1.234,5", "95", 1234.5),
    ],
)
def test_the_file_shows_its_decimal_mark(read, reads_back, delimiter, first, second, time):
    file = read(RATES.format(delimiter, first, second))
    assert file.rows[0].table.exposed_time == time
    reads_back(file)


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_ambiguous_person_time_needs_the_option(read, refusal, delimiter):
    text = RATES.format(delimiter, "1.234", "95")
    assert "could be 1.234 or 1234" in refusal(text)
    assert [read(text, decimal=mark).rows[0].table.exposed_time for mark in ".,"] == [1.234, 1234]


@pytest.mark.parametrize("text", ["tp,fn,fp,tn\n1,2,3,12.000", "tp;fn;fp;tn;x\n1;2;3;12,000;0,5"])
def test_a_round_thousand_is_not_taken_for_twelve(refusal, text):
    assert "could be 12 or 12000" in refusal(text)
