"""A comparison as one web page that needs no other file."""

from base64 import b64encode
from html import escape
from importlib.resources import files

from segtool.sinks.panels import EXTRA, MISSED, Comparison, Panel, score_line

_LEGEND = (
    '<label><input type="checkbox" id="errors" checked> Show errors:</label> '
    f'<span class="key" style="background:rgb{EXTRA}"></span> wrongly object '
    f'<span class="key" style="background:rgb{MISSED}"></span> missed'
)


def html_sheet(comparisons: list[Comparison], title: str, outlines: bool = False) -> bytes:
    style, script = (
        files("segtool.tools").joinpath(name).read_text("utf-8")
        for name in ("sheet.css", "sheet.js")
    )
    has_scores = any(panel.scores for page in comparisons for panel in page.panels)
    sections = "\n".join(map(_section, comparisons))
    checked = " checked" if outlines else ""
    page = f"""<!doctype html>
<meta name="generator" content="segtool">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{style}</style>
<header>
<h1>{escape(title)}</h1>
<p>Scroll over a picture to zoom, drag to pan, double-click to reset.
Keys: + − 0 and the arrows.</p>
<p><label><input type="checkbox" id="outlines"{checked}> Show outlines</label></p>
<p>{_LEGEND if has_scores else ""}</p>
</header>
{sections}
<script>{script}</script>
"""
    return page.encode("utf-8", "backslashreplace")


def _section(page: Comparison) -> str:
    body = f'<p class="failure">{escape(page.failure)}</p>' if page.failure else ""
    body += "".join(f'<p class="remark">{escape(remark)}</p>' for remark in page.remarks)
    if page.original or page.panels:
        width, height = page.size
        original = (
            (
                f"<figure><h3>original</h3>{_view(_image(page.original, 'original'))}<p>{width} × "
                f"{height}</p></figure>"
            )
            if (page.original)
            else ""
        )
        panels = "\n".join(_figure(heading, panel) for heading, panel in page.ranked())
        body += (
            f'<div class="panels" style="--shape:{width}/{height}">\n{original}\n{panels}\n</div>'
        )
    return f"<section><h2>{escape(page.title)}</h2>\n{body}</section>"


def _figure(heading: str, panel: Panel) -> str:
    if panel.failure:
        content = f'<p class="failure">{escape(panel.failure)}</p>'
    else:
        content = _view(
            _image(panel.mask, "mask") + (_image(panel.errors, "errors") if panel.errors else "")
        )
        content += f"<p><b>{score_line(panel.scores)}</b></p>" if panel.scores else ""
        content += f"<p>{escape(panel.facts)}</p>"
    command = (
        f'<div class="command"><code>{escape(panel.command)}</code><button>Copy</button></div>'
    )
    return f"<figure><h3>{escape(heading)}</h3>{content}{command * bool(panel.command)}</figure>"


def _view(images: str) -> str:
    return f'<div class="view" tabindex="0">{images}</div>'


def _image(png: bytes, kind: str) -> str:
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    return f'<img class="{kind}" alt="{kind}" draggable="false" src="{source}">'
