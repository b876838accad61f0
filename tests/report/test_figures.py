import itertools
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from projects import Project, biasflow, many_rows

from biasflow.report.figures.forest import forest_figures
from biasflow.report.figures.marks import EffectAxis, plain
from biasflow.report.figures.pooled import pooled_figures
from biasflow.report.figures.study import study_figures
from biasflow.report.figures.style import columns_of, fitted, house_style
from biasflow.report.view import RunView
from biasflow.store.layout import study_folder


def texts_in(path):
    return [
        "".join(each.itertext()) for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    ]


def test_labels_stay_text_in_figures_and_file_names(awkward):
    assert {"<b>x</b>", "$x^$", "a/../b", "=1+1"} <= set(
        texts_in(awkward.results / "figures/forest_bayes_OR.svg")
    )
    folders = list((awkward.results / "figures/studies").iterdir())
    assert len(folders) == 8
    assert all(
        (folder / "se_sp_plane.svg").exists() and texts_in(folder / "bayes_bayes.svg") for folder in folders
    )


def test_no_text_is_clipped_or_overlaps(awkward):
    view = RunView(awkward.results)
    with house_style(view.tables):
        for name, figure in itertools.chain(
            *(forest_figures(view, analysis, False) for analysis in view.config.analyses),
            pooled_figures(view, "psa"),
            *(study_figures(view, study) for study in list(view.tables)[3:7]),
        ):
            FigureCanvasAgg(figure).draw()
            unseen = {
                label
                for axes in figure.axes
                for axis in (axes.xaxis, axes.yaxis)
                for tick in axis.majorTicks
                if not min(axis.get_view_interval()) <= tick.get_loc() <= max(axis.get_view_interval())
                for label in (tick.label1, tick.label2)
            }
            shown = [
                text
                for text in figure.findobj(Text)
                if text.get_visible() and text.get_text() and text not in unseen
            ]
            boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in shown]
            assert not [
                (name, text)
                for text, box in boxes
                if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max))
            ]
            assert not [
                (name, a, b)
                for (a, one), (b, other) in itertools.combinations(boxes, 2)
                if one.overlaps(other)
            ]


@pytest.mark.slow
@pytest.mark.parametrize("count", [60, 130])
def test_long_forests_come_in_pages_and_study_figures_on_request(tmp_path, count):
    project = Project.create(tmp_path, many_rows(count), figures={"formats": ["svg"]})
    project.run()
    assert not (project.results / "figures/studies").exists()
    assert (project.results / "figures/forest_psa_OR_overview.svg").exists() == (count > 120)
    if count > 120:
        biasflow("plot", project.results, "--forest", "--study", "S7")
        assert (project.results / study_folder("S7") / "psa_psa.svg").exists()
    labels = [
        text
        for path in sorted(project.results.glob("figures/*page*.svg"))
        for text in texts_in(path)
        if text[1:].isdigit() and text[0] == "S"
    ]
    assert labels == [row[0] for row in many_rows(count)]


@given(st.text(min_size=1, max_size=300))
def test_any_label_makes_a_safe_folder_and_fits_its_column(label):
    name = study_folder(label).removeprefix("figures/studies/")
    assert len(name.encode()) < 100
    assert not set(name) & set('/\\.:*?"<>|\0')
    assert study_folder(label) != study_folder(label + "x")
    lines = fitted(label, 20, 2).splitlines()
    assert len(lines) <= 2
    assert all(columns_of(line) <= 21 for line in lines)


@given(st.floats(-12, 12), st.floats(-12, 12))
def test_a_log_axis_has_plain_ticks_and_marks_the_null(first, second):
    ticks = EffectAxis.around("OR", [2.718**first, 2.718**second]).ticks(3)
    assert 1 in ticks
    assert 1 <= len(ticks) <= 16
    assert not any("e" in plain(tick) for tick in ticks)
