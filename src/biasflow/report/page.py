"""report.html: one file that needs no network."""

import base64
import hashlib
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..analyses import prose
from ..methods.estimates import name_some
from ..store.layout import POOL_FIGURES, SOURCE_FIGURES
from . import findings, wording
from .answer import ASSUMES, answers
from .methods_text import methods_text
from .page_data import page_data
from .parameter_table import csv_address, parameter_table
from .questions import Questions
from .view import RunView

_ASSETS = Path(__file__).with_name("assets")
_CAPTIONS = {
    "sroc": (
        "Summary ROC plot, with the confidence region of the means and the prediction region for a new study."
    ),
    "prior_posterior": "Prior against posterior. Where the two coincide, the counts have taught nothing.",
    "prior": "The stated prior on sensitivity and specificity.",
    "paired_forest": "Each validation study's sensitivity and specificity, with exact intervals.",
    "trace": "The chains. They should overlap, with no drift.",
}


class _Image(NamedTuple):
    address: str
    caption: str
    folded: bool


def write_report(view: RunView, drawn: Mapping[str, Path], path: Path) -> None:
    """`drawn` says where each figure's SVG file is, by its name in the results folder."""
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": wording.number, "interval": wording.interval, "some": name_some}
    environment.filters |= {"share": wording.share, "precise": wording.precise}
    script = "\n".join(
        (_ASSETS / name).read_text(encoding="utf-8")
        for name in ("draw.js", "study.js", "report.js", "what_if.js")
    )
    paragraphs, references = methods_text(view)
    found, parameters = answers(view), parameter_table(view)
    questions = [
        Questions(view, each.analysis) for each in found if view.main_pool(each.analysis)[-1].has_interval
    ]
    page = environment.get_template("report.html").generate(
        view=view,
        run=view.run,
        wording=wording,
        prose=prose,
        findings=findings,
        answers=found,
        assumes=ASSUMES,
        questions=questions,
        parameters=parameters,
        parameters_csv=csv_address(parameters),
        images={name: _source_images(name, drawn) for name in view.config.accuracy},
        pool_images={
            name: _addresses(f"pooled/{name}", POOL_FIGURES, drawn) for name in view.config.analyses
        },
        paragraphs=paragraphs,
        references=references,
        command=shlex.join(view.run["command"]),
        data=page_data(view, questions),
        style=(_ASSETS / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(page)


def _addresses(folder: str, stems: tuple[str, ...], drawn: Mapping[str, Path]) -> dict[str, str]:
    return {
        stem: f"data:image/svg+xml;base64,{base64.b64encode(file.read_bytes()).decode()}"
        for stem in stems
        if (file := drawn.get(f"figures/{folder}/{stem}.svg"))
    }


def _source_images(source: str, drawn: Mapping[str, Path]) -> list[_Image]:
    return [
        _Image(address, _CAPTIONS[stem], stem in ("trace", "paired_forest"))
        for stem, address in _addresses(f"accuracy/{source}", SOURCE_FIGURES, drawn).items()
    ]
