"""The one style of all figures, and how they are saved."""

import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure

from ... import __version__

# From Okabe and Ito's colour-blind-safe palette. Marks also differ in shape, fill or dash, for print in grey.
GREY, BLUE, ORANGE, GREEN, PALE, FAINT = "#4d4d4d", "#0072b2", "#d55e00", "#009e73", "#b3d7ee", "#dddddd"
WIDTH = 7.0  # inches: a journal's full page
Place = Callable[[str], Path | None]  # a name in the results folder → where to write it, or None to leave it

_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "figure.titlesize": 10,
    "figure.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "figure.constrained_layout.w_pad": 0.1,
    "figure.constrained_layout.h_pad": 0.06,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 7.5,
    "hatch.linewidth": 0.4,
    "text.parse_math": False,  # a label such as $x^$ is text
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "biasflow",
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


@contextmanager
def house_style(labels: Iterable[str] = ()) -> Iterator[None]:
    """The style, whatever matplotlibrc says, with installed fonts for any letters that DejaVu lacks."""
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        mpl.rcParams["font.family"] = [
            *_families({ord(letter) for label in labels for letter in label}),
            "sans-serif",
        ]
        yield


def _families(letters: set[int]) -> list[str]:
    regular = (
        font for font in font_manager.fontManager.ttflist if (font.weight, font.style) == (400, "normal")
    )
    files = {font.name: font.fname for font in regular if "Last Resort" not in font.name}
    chosen, missing = ["DejaVu Sans"], {letter for letter in letters if letter > 255}
    for name in sorted(files, key=lambda name: (name != chosen[0], "Sans" not in name, name)):
        if missing and missing & _letters_in(files[name]):
            chosen.append(name)
            missing -= _letters_in(files[name])
    return list(dict.fromkeys(chosen))


@cache
def _letters_in(file: str) -> set[int]:
    try:
        return set(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError, ValueError):
        return set()


def columns_of(text: str) -> float:
    """Roughly how many average letters wide a text is."""
    return sum(map(_width, text))


def _width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw@":
        return 1.75
    return 1.25 if letter.isupper() else 1


def fitted(text: str, columns: int, lines: int = 1) -> str:
    """A label wrapped to a width. If still too long it loses its middle: its ends tell studies apart."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    keep = len(text)
    while True:
        short = text if keep == len(text) else f"{text[: keep - keep // 3]}…{text[len(text) - keep // 3 :]}"
        wrapped = textwrap.wrap(short, max(int(columns * len(short) / max(columns_of(short), 1)), 1))
        if keep < 4 or (len(wrapped) <= lines and all(columns_of(line) <= columns + 1 for line in wrapped)):
            return "\n".join(wrapped)
        keep = min(keep - 1, columns * lines)


def new_figure(height: float, title: str, width: float = WIDTH) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(fitted(title, int(10.5 * width), 2), x=0.01, ha="left")
    return figure


def footnote(figure: Figure, text: str) -> None:
    figure.supxlabel(
        fitted(text, int(16.5 * figure.get_figwidth()), 4), x=0.01, ha="left", fontsize=7, color=GREY
    )


def save(figure: Figure, stem: str, formats: Sequence[str], place: Place, run_id: str) -> None:
    """Each file names its run in its metadata, and holds no date, so that a rerun gives the same bytes."""
    creator, run = f"biasflow {__version__}", f"biasflow run {run_id}"
    metadata: dict[str, dict[str, str | None]] = {
        "svg": {"Creator": creator, "Description": run, "Date": None},
        "pdf": {"Creator": creator, "Subject": run, "CreationDate": None},
        "png": {"Software": creator, "Description": run},
    }
    if figure.get_layout_engine():
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)  # once, not again for each format
    for suffix in dict.fromkeys(formats):
        if path := place(f"{stem}.{suffix}"):
            figure.savefig(path, format=suffix, metadata=metadata[suffix])
