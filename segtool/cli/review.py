"""`segtool review`."""

from dataclasses import replace
from typing import Any

import click

from segtool import tools
from segtool.cli.console import say
from segtool.cli.parameters import (
    LIMITS,
    PATH,
    examples,
    given_values,
    read_options_from,
    shared_options,
    sheet_options,
)
from segtool.core.wording import pluralize
from segtool.errors import MAX_TILED_PIXELS


@click.command(
    params=[*sheet_options("review.html"), *shared_options(*LIMITS)],
    epilog=examples("review clean/", "review clean/ --limit 20 -o worst.png"),
)
@click.argument("folder", type=PATH, metavar="OUT")
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    default=50,
    show_default=True,
    help="The number of pages to show.",
)
def review(folder: str, limit: int, output: str, **flags: Any) -> None:
    """Show the pages of a finished batch that most need a look, each beside its mask.

    OUT is the batch's output folder. Failed files come first, then the places that a mask left
    out, other warnings, and the pages that differ most from the rest of the batch.
    """
    sheet = tools.sheets.Sheet(output)
    limits = read_options_from(flags)
    if not given_values({"max_pixels": flags["max_pixels"]}):
        limits = replace(limits, max_box_pixels=MAX_TILED_PIXELS)
    found = tools.review.review_folder(folder, limit, limits)
    sheet.guard(found.read, flags["overwrite"])
    counts = (
        f"{min(limit, found.pages)} shown of {pluralize(found.pages, 'page')}; "
        f"{found.failed} failed, {found.warned} with warnings"
    )
    sheet.write(found.shown, f"segtool review: {counts}", flags["outlines"])
    say(f"{counts}: {output}")
