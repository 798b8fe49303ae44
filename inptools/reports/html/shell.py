"""The document that every HTML report shares: its frame and style, and its tables and pictures."""

from __future__ import annotations

import base64
import io
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from inptools.messages import Words
from inptools.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PRINT_DPI = 170
# Up to here a drawing stays a drawing, which prints sharp, even if a bitmap would be smaller.
_SMALL_SVG_BYTES = 200_000
# Past this many shapes a drawing is sure to be the larger, and slow to make.
_MOST_SHAPES = 3000


class Section(NamedTuple):
    id: str
    heading: str
    body: Markup


@cache
def _templates() -> Environment:
    loader = PackageLoader(__package__, "")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, **values: object) -> Markup:
    """A template of this package, filled in. Whatever is not `Markup` is shown as text."""
    return Markup(_templates().get_template(template).render(values))


def page(
    title: str, sections: Sequence[Section], words: Words, *, subtitle: str = "", scripts: Markup | None = None
) -> str:
    """The whole document. `scripts` go last in its body."""
    values = {"subtitle": subtitle, "scripts": scripts or "", "version": __version__}
    return str(render("shell.html", title=title, sections=sections, words=words, **values))


def number(value: float, decimals: int | None = None) -> str:
    """Two decimals, or fewer for a large value and more for a small one. A dash stands for no value.

    >>> [number(value) for value in (12345.6, 3.14159, 0.00123, -1e-9, math.nan, pd.NA)]
    ['12346', '3.14', '0.0012', '0.00', '—', '—']
    """
    if pd.isna(value) or not math.isfinite(value):
        return "—"
    if decimals is None:
        size = abs(value)
        decimals = 0 if size >= 1000 or isinstance(value, numbers.Integral) else 4 if 5e-5 <= size < 0.01 else 2
    return f"{value:z.{decimals}f}"


def table(
    frame: pd.DataFrame,
    caption: str = "",
    *,
    decimals: Mapping[str, int] | None = None,
    marks: Sequence[str] | None = None,
    prose: Collection[str] = (),
) -> Markup:
    """The columns of `frame` under their names; its index is left out.

    `marks` gives each row a class, such as `error` or `warning`. The columns in `prose` hold sentences, and get room.
    """
    columns, kinds = [], []
    for name, values in frame.items():
        if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
            columns.append([number(value, (decimals or {}).get(str(name))) for value in values.tolist()])
            kinds.append("number")
        else:
            columns.append(values.astype(object).where(values.notna(), "").tolist())
            is_ids = all(len(str(cell)) < 32 and " " not in str(cell) for cell in columns[-1])
            kinds.append("prose" if name in prose else "unbroken" if is_ids else "")
    rows = list(zip(*columns, strict=True))
    return render("shell_table.html", caption=caption, headings=list(frame), kinds=kinds, rows=rows, marks=marks)


def facts(pairs: Mapping[str, object]) -> Markup:
    """Names and their values, side by side."""
    rows = (Markup("<div><dt>{}</dt><dd>{}</dd></div>").format(*pair) for pair in pairs.items())
    return Markup('<dl class="facts">{}</dl>').format(Markup().join(rows))


def paragraph(text: str, kind: str = "") -> Markup:
    """`kind` is `aside` for small print, or `alarm` for what must not be missed."""
    return Markup('<p class="{}">{}</p>').format(kind, text)


def picture(ax: Axes, alt: str) -> Markup:
    """The figure of `ax` as SVG, or as PNG where that is much smaller. As an image, its ids cannot meet the page's."""
    shapes = sum(max(len(each.get_paths()), np.size(each.get_offsets()) // 2) for each in ax.collections)
    kind, content = "svg+xml", _saved(ax, "svg", metadata={"Date": None}) if shapes <= _MOST_SHAPES else b""
    if not 0 < len(content) <= _SMALL_SVG_BYTES:
        bitmap = _saved(ax, "png", dpi=_PRINT_DPI)
        if not content or len(bitmap) < len(content):
            kind, content = "png", bitmap
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return Markup('<figure class="picture"><img src="{}" alt="{}"></figure>').format(source, alt)


def _saved(ax: Axes, kind: str, **options: object) -> bytes:
    figure, buffer = ax.get_figure(root=True), io.BytesIO()
    assert figure is not None
    # Saving a figure that still has its layout engine draws it twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(buffer, format=kind, **options)  # type: ignore[arg-type]
    return buffer.getvalue()
