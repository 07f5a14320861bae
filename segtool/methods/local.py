"""Methods that threshold each pixel by the mean m and deviation s of a window around it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from segtool.methods.definition import Family, Option

if TYPE_CHECKING:
    from segtool.methods.shared.picture import Outcome, Picture

LOCAL = Family("local", "A threshold for each pixel, from the window around it", local=True)

WINDOW = Option(
    "window",
    int,
    None,
    "Width of the window; by default 1/32 of the page's longer side, and at least 31.",
    minimum=3,
    odd=True,
)
OFFSET = Option(
    "offset",
    float,
    0.0,
    "How far below the mean the threshold lies, of 255.",
    minimum=-255,
    maximum=255,
)
K = Option("k", float, 0.2, "The formula's k. Higher gives less object.", minimum=-100, maximum=100)


@LOCAL.method("local-mean", "", WINDOW, OFFSET)
def local_mean(picture: Picture, window: int | None, offset: float) -> Outcome:
    """The window's mean.

    T = m − offset. An offset of about 10 keeps paper clean.
    """
    from segtool.kernels import formulas
    from segtool.methods.recipes.windows import Sheet

    sheet = Sheet(picture, window)
    return sheet.outcome(sheet.slide(formulas.above_mean, sheet.levels(offset)))


@LOCAL.method("local-gaussian", "", WINDOW, OFFSET)
def local_gaussian(picture: Picture, window: int | None, offset: float) -> Outcome:
    """The window's Gaussian-weighted mean.

    T = m − offset, with σ = (window − 1)/6. An offset of about 10 keeps paper clean.
    """
    from segtool.methods.recipes import windows

    sheet = windows.Sheet(picture, window)
    return sheet.outcome(windows.gaussian(sheet, offset))


@LOCAL.method("niblack", "Niblack 1986", WINDOW, K)
def niblack(picture: Picture, window: int | None, k: float) -> Outcome:
    """The mean less a share of the deviation.

    T = m − k·s. It speckles wherever a window holds no object.
    """
    from segtool.kernels import formulas
    from segtool.methods.recipes.windows import Sheet

    sheet = Sheet(picture, window)
    return sheet.outcome(sheet.slide(formulas.niblack, k))


@LOCAL.method("sauvola", "Sauvola and Pietikäinen 2000", WINDOW, K)
def sauvola(picture: Picture, window: int | None, k: float) -> Outcome:
    """The usual choice for printed pages.

    T = m·(1 + k·(s/R − 1)), where R is half the range of gray.
    """
    from segtool.methods.recipes.windows import Sheet

    sheet = Sheet(picture, window)
    return sheet.outcome(sheet.sauvola(k))


@LOCAL.method("wolf", "Wolf and Jolion 2004", WINDOW, K)
def wolf(picture: Picture, window: int | None, k: float) -> Outcome:
    """Sauvola scaled to the page's own contrast.

    T = m − k·(1 − s/max s)·(m − darkest pixel).
    """
    from segtool.methods.recipes import windows

    sheet = windows.Sheet(picture, window)
    return sheet.outcome(windows.wolf(sheet, k))


@LOCAL.method(
    "nick",
    "Khurshid, Siddiqi, Faure and Vincent 2009",
    WINDOW,
    K._replace(default=-0.2, help="The formula's k. Lower gives less object."),
)
def nick(picture: Picture, window: int | None, k: float) -> Outcome:
    """Niblack shifted down, for pale pages.

    T = m + k·√(s² + m²).
    """
    from segtool.kernels import formulas
    from segtool.methods.recipes.windows import Sheet

    sheet = Sheet(picture, window)
    return sheet.outcome(sheet.slide(formulas.nick, k, sheet.black))


@LOCAL.method(
    "phansalkar",
    "Phansalkar, More, Sabale and Joshi 2011",
    WINDOW,
    K._replace(default=0.25),
    Option("p", float, 2.0, "How much the threshold rises in dark areas.", minimum=0, maximum=100),
    Option(
        "q", float, 10.0, "How quickly that rise fades with brightness.", minimum=0, maximum=1000
    ),
)
def phansalkar(picture: Picture, window: int | None, k: float, p: float, q: float) -> Outcome:
    """Sauvola raised in dark areas, for stained cells.

    T = m·(1 + p·exp(−q·m) + k·(s/R − 1)), with gray from 0 to 1 and R = ½.
    """
    from segtool.kernels import formulas
    from segtool.methods.recipes.windows import Sheet

    sheet = Sheet(picture, window)
    return sheet.outcome(
        sheet.slide(formulas.phansalkar, k, sheet.black, 2 / sheet.span, p, q / sheet.span)
    )


@LOCAL.method(
    "bernsen",
    "Bernsen 1986",
    WINDOW,
    Option(
        "contrast",
        float,
        25.0,
        "A window with no more range than this, of 255, is flat.",
        minimum=0,
        maximum=255,
    ),
    Option(
        "flat_level", float, 100.0, "The threshold in flat windows, of 255.", minimum=0, maximum=255
    ),
)
def bernsen(picture: Picture, window: int | None, contrast: float, flat_level: float) -> Outcome:
    """Midway between the window's extremes.

    T = (min + max)/2, unless the window is flat.
    """
    from segtool.methods.recipes import windows

    sheet = windows.Sheet(picture, window)
    return sheet.outcome(windows.bernsen(sheet, contrast, flat_level))


@LOCAL.method("isauvola", "Hadjadj, Meziane, Cherfa, Cheriet and Setitra 2016", WINDOW, K)
def isauvola(picture: Picture, window: int | None, k: float) -> Outcome:
    """Sauvola without the stains.

    Keeps those of Sauvola's objects that hold a pixel of high local contrast.
    """
    from segtool.methods.recipes import windows

    sheet = windows.Sheet(picture, window, eight_bits=True)
    return sheet.outcome(windows.isauvola(sheet, k))


@LOCAL.method(
    "su",
    "Su, Lu and Tan 2010",
    WINDOW._replace(help="Width of the window; by default three strokes."),
)
def su(picture: Picture, window: int | None) -> Outcome:
    """The gray of nearby stroke edges.

    T = m + s/2 over the window's pixels of high contrast. With fewer of those than the window
    is wide, the pixel is paper.
    """
    from segtool.methods.recipes import windows

    sheet = windows.Sheet(picture, window, eight_bits=True)
    return sheet.outcome(windows.su(sheet, window))


@LOCAL.method("gatos", "Gatos, Pratikakis and Perantonis 2006", WINDOW, K)
def gatos(picture: Picture, window: int | None, k: float) -> Outcome:
    """Distance below an estimate of the paper.

    A Wiener filter, Sauvola for a first guess, the paper filled in under that guess, and a
    threshold on the difference. The paper's upsampling and clean-up are left out.
    """
    from segtool.methods.recipes import windows

    sheet = windows.Sheet(picture, window, eight_bits=True)
    return sheet.outcome(windows.gatos(sheet, k))
