"""Self-contained HTML pages. Every function takes plain text and escapes it."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2933; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 }
h2 { margin-top: 2.2rem; font-size: 1.2rem }
img { display: block; max-width: 100%; max-height: 90vh; margin: auto }
dl { display: flex; flex-wrap: wrap; gap: .8rem }
dl div { display: flex; flex-direction: column; justify-content: space-between;
         background: #f1f5f7; border-radius: .5rem; padding: .6rem 1rem; flex: 1 1 8rem }
dt { font-size: .85rem; color: #52606d }
dd { margin: 0; font-size: 1.3rem; font-weight: 600 }
.table { max-height: 32rem; overflow: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .25rem .7rem; border-bottom: 1px solid #dde3e8 }
th { position: sticky; top: 0; background: #fff }
th, td { overflow-wrap: break-word }
"""


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """`parts` come from the functions below."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{escape(title)}</h1>",
        *parts,
        "</body>\n</html>\n",
    ]
    path.write_text("\n".join(lines), encoding="utf-8", errors="replace")


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def key_figures(values: Mapping[str, str]) -> str:
    items = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
    return f"<dl>{''.join(items)}</dl>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="table"><table>\n{line("th", header)}\n{body}\n</table></div>'


def picture(image: bytes, description: str) -> str:
    data = base64.b64encode(image).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # a name in another script
        figure.savefig(buffer, format="png", dpi=130, facecolor="white")
    return buffer.getvalue()
