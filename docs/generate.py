"""Rewrites what the docs take from the code: `methods.md`, and the README's pictures."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import segtool
from benchmarks import particles, pictures, scanning
from segtool.methods import FAMILIES
from segtool.options.config import OPTIONS
from segtool.options.option import Option
from segtool.sinks.panels import for_display

DOCS = Path(__file__).parent
INTRODUCTION = """# Methods

<!-- Written by `make docs` from the definitions in segtool/methods/. -->

Each method is a subcommand, and a name for `segtool.segment`. A pixel is white when it is above
its threshold. [Choosing a method](choosing.md) has the rules that they all share.
"""


def option_table(options: tuple[Option, ...]) -> str:
    def row(option: Option) -> str:
        default = f"{option.default:.4g}" if isinstance(option.default, float) else option.default
        default = (
            "required"
            if option.required
            else option.unset or "none"
            if default is None
            else default
        )
        flags = f"`{option.flag}`" + (f", `--no-{option.flag[2:]}`" * (option.default is True))
        values = "flag" if option.type is bool else option.expected.removeprefix("one of ")
        return f"| {flags} | {values} | {default} | {option.help} |"

    header = "| Option | Values | Default | Meaning |\n|---|---|---|---|\n"
    return header + "\n".join(map(row, options)) + "\n"


def methods_page() -> str:
    shared = tuple(o for o in OPTIONS.values() if o.scope == "pixels")
    parts = [INTRODUCTION, "## Options of every method\n", option_table(shared)]
    parts.append(
        "Without `--objects`, the automatic methods work it out, and all others assume dark.\n"
    )
    for family in FAMILIES:
        parts.append(f"## {family.title}\n")
        for method in family.methods:
            names = ", or ".join(f"`{name}`" for name in (method.name, *method.aliases))
            source = f" ({method.citation})" if method.citation else ""
            rest = " ".join(method.manual.removeprefix(method.summary).split())
            parts.append(f"### {names}\n\n{method.summary.removesuffix('.')}{source}. {rest}\n")
            parts += [option_table(method.options)] if method.options else []
    return "\n".join(parts)


def before_and_after() -> Image.Image:
    columns = []
    for make in (pictures.office_page, pictures.MAKERS["shadowed-page"], pictures.nuclei):
        page = make()[0]
        pair = [Image.fromarray(for_display(a)) for a in (page, segtool.segment(page).mask)]
        size = 220 * page.shape[1] // page.shape[0], 220
        small = (np.asarray(image.resize(size, Image.Resampling.LANCZOS)) for image in pair)
        columns.append(np.vstack([np.pad(image, 2, constant_values=128) for image in small]))
    return Image.fromarray(np.hstack(columns))


def otsu2d() -> Image.Image:
    image = pictures.noisy_parts()[0]
    mask = for_display(segtool.segment(image, "otsu2d").mask)
    picture = Image.fromarray(np.hstack([image, mask]))
    picture.thumbnail((900, 220))
    return picture


def counted() -> Image.Image:
    """Return the overlays of touching nuclei, and of particles with debris and a data bar."""
    with tempfile.TemporaryDirectory() as folder:
        sem = Path(folder, "particles.png")
        Image.fromarray(particles.micrograph("wide", 0)[0][440:]).save(sem)
        segtool.count([pictures.SAMPLES / "images" / "touching-nuclei.png", sem], folder)
        overlays = map(Image.open, sorted(Path(folder).glob("*.jpg"), reverse=True))
        resized = [each.resize((each.width * 384 // each.height, 384)) for each in overlays]
    return Image.fromarray(np.hstack(resized))


def scanned() -> Image.Image:
    """Return the preview of an office page that was photographed sideways."""
    page = np.rot90(np.dstack([pictures.office_page()[0]] * 3)).copy()
    with tempfile.TemporaryDirectory() as folder:
        photo = Path(folder, "photo.png")
        Image.fromarray(scanning.photographed(page, np.random.default_rng(3))[0]).save(photo)
        segtool.scan(photo, folder)
        preview = Image.open(Path(folder, "photo.preview.jpg"))
        preview.thumbnail((900, 900))
        return preview


if __name__ == "__main__":
    (DOCS / "methods.md").write_text(methods_page(), "utf-8")
    before_and_after().save(DOCS / "before-and-after.png", optimize=True)
    otsu2d().save(DOCS / "otsu2d.png", optimize=True)
    counted().save(DOCS / "counted.jpg", quality=88, subsampling=0)
    scanned().save(DOCS / "scanned.jpg", quality=85)
