"""Figures, by matplotlib."""

from collections.abc import Sequence
from itertools import chain

from ...store.review_rows import PooledStep
from ..view import RunView
from .accuracy import accuracy_figures
from .forest import forest_figures
from .pooled import pooled_figures
from .study import study_figures
from .style import Place, house_style, save


def draw_figures(
    view: RunView,
    place: Place,
    accuracy: Sequence[str] = (),
    forests: Sequence[str] = (),
    studies: Sequence[str] = (),
    formats: Sequence[str] = (),
    all_pages: bool = False,
    pools: Sequence[str] = (),
) -> None:
    """Draw the figures of the named accuracy sources, analyses and studies."""
    labels = [*view.results["observed"], *map(view.title, view.config.analyses)]
    labels += [source.title or name for name, source in view.config.accuracy.items()]
    labels += [step.label for name in pools for step in view.review_rows(PooledStep, name)]
    labels += [pool[0].subgroup for pools in view.pools.values() for pool in pools]
    labels += [row["study"] for name in accuracy for row in view.source_rows(name, "validation")]
    with house_style(labels):
        for stem, figure in chain(
            *(accuracy_figures(view, name) for name in accuracy),
            *(pooled_figures(view, name) for name in pools),
            *(forest_figures(view, name, all_pages) for name in forests),
            *(study_figures(view, name) for name in studies),
        ):
            save(figure, stem, formats or view.config.figures.formats, place, view.run["run_id"])
