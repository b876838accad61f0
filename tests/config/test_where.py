import pytest

from biasflow.config.project import load_project


@pytest.fixture
def warnings(tmp_path):
    def of(values, where="{}", of_bias="{}"):
        rows = [f"S{at},2,1,4,{value},{'men' if at < 3 else 'women'}" for at, value in enumerate(values)]
        (tmp_path / "s.csv").write_text("\n".join(["study,OR,lower,upper,rob,sex", *rows]))
        bias = f"{{type: bias_factor, ratio: 1.2, where: {of_bias}}}"
        analysis = f"{{method: psa, where: {where}, biases: [{bias}]}}"
        (tmp_path / "c.yaml").write_text(f"studies: s.csv\nanalyses: {{main: {analysis}}}")
        return load_project(tmp_path / "c.yaml").warnings

    return of


@pytest.mark.parametrize("key", ["where", "of_bias"])
@pytest.mark.parametrize("other", ["Very serious", "very-serious", "very_serious", "very serious."])
def test_another_spelling_is_pointed_out(warnings, key, other):
    values = ["very serious", other, "low"]
    (warning,) = warnings(values, **{key: "{rob: very serious}"})
    assert f"S1, whose rob is {other!r}" in warning
    assert not warnings(values, **{key: f"{{rob: [very serious, {other}]}}"})


@pytest.mark.parametrize("values", [("ER+", "ER-"), ("1.5", "15"), ("1", "-1"), ("<5", ">5"), ("+", "-")])
def test_signs_and_decimals_are_no_spelling(warnings, values):
    assert not warnings(values, of_bias=f"{{rob: '{values[0]}'}}")


def test_a_blank_is_pointed_out_only_for_a_bias(warnings):
    values = ["high", "", "NR", "low"]
    (warning,) = warnings(values, of_bias="{rob: high}")
    assert "rob is blank for S1" in warning and "S2" in warning
    assert not warnings(values, where="{rob: high}")


def test_a_row_that_fails_another_condition_is_not_pointed_out(warnings):
    values = ["high", "low", "low", "High", ""]
    assert not warnings(values, of_bias="{rob: high, sex: men}")
    assert not warnings(values, where="{sex: men}", of_bias="{rob: high}")
