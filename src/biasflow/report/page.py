"""report.html: one file that needs no network."""

import base64
import hashlib
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..analyses import prose
from ..methods.estimates import name_some
from ..store.layout import SOURCE_FIGURES
from . import findings, wording
from .methods_text import methods_text
from .page_data import page_data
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
    """`drawn` says where each figure is, by its name in the results folder."""
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": wording.number, "interval": wording.interval, "some": name_some}
    script = "\n".join(
        (_ASSETS / name).read_text(encoding="utf-8") for name in ("draw.js", "study.js", "report.js")
    )
    paragraphs, references = methods_text(view)
    page = environment.get_template("report.html").generate(
        view=view,
        run=view.run,
        wording=wording,
        prose=prose,
        findings=findings,
        images={name: list(_images(name, drawn)) for name in view.config.accuracy},
        paragraphs=paragraphs,
        references=references,
        command=shlex.join(view.run["command"]),
        data=page_data(view),
        style=(_ASSETS / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(page)


def _images(source: str, drawn: Mapping[str, Path]) -> Iterator[_Image]:
    for stem in SOURCE_FIGURES:
        for suffix, kind in (("svg", "svg+xml"), ("png", "png")):
            if file := drawn.get(f"figures/accuracy/{source}/{stem}.{suffix}"):
                address = f"data:image/{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"
                yield _Image(address, _CAPTIONS[stem], stem in ("trace", "paired_forest"))
                break
