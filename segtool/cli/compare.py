"""`segtool compare`."""

from typing import Any

import click

from segtool import tools
from segtool.cli.console import FAILED, announce_compiling, say
from segtool.cli.parameters import (
    PATH,
    READING,
    examples,
    read_options_from,
    shared_options,
    sheet_options,
)
from segtool.core.wording import pluralize


@click.command(
    params=[*sheet_options("sheet.html"), *shared_options(*READING)],
    epilog=examples(
        "compare page.jpg -o sheet.html",
        "compare images/ --truth truth/ -m auto,otsu,sauvola:k=0.3",
    ),
)
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option(
    "-m",
    "--methods",
    metavar="A,B,C",
    help="The methods to compare. Options follow a name after colons, as in otsu,sauvola:k=0.3.  "
    "[default: seven methods of different families]",
)
@click.option(
    "--model", type=PATH, metavar="FILE", help="Also show this model from `segtool train`."
)
@click.option("--truth", type=PATH, help="A file or folder of ground truth to rank the methods by.")
@click.option(
    "--objects",
    type=click.Choice(["dark", "bright"]),
    help="Whether objects are darker or brighter than the background.  [default: as auto decides]",
)
@click.option(
    "--channels",
    metavar="A,B,C",
    help="Run each method on each of these channels, for example luma,darkest,saturation.",
)
def compare(
    inputs: tuple[str, ...],
    methods: str | None,
    truth: str | None,
    objects: str | None,
    channels: str | None,
    output: str,
    **flags: Any,
) -> None:
    """Show several methods side by side, each with the command that makes its mask."""
    sheet, comparison = tools.sheets.Sheet(output), tools.comparison
    candidates = comparison.parse_candidates(methods, channels, flags["model"])
    discovery = comparison.find_pages(inputs, output if sheet.is_earlier_sheet() else None)
    paths = [item.path for item in discovery.inputs]
    truths, all_truths = comparison.find_truths(discovery.inputs, truth) if truth else ({}, [])
    models = [each.options["model"] for each in candidates if "model" in each.options]
    sheet.guard([*paths, *all_truths, *models], flags["overwrite"])
    announce_compiling()
    reading = read_options_from(flags)
    pages = [
        page
        for path in paths
        for page in comparison.compare_file(path, candidates, reading, objects, truths.get(path))
    ]
    sheet.write(pages, "segtool compare", flags["outlines"])

    problems = discovery.problems + [
        f"{path}: no single truth of this name in {truth}"
        for path in paths
        if truth and path not in truths
    ]
    problems += [page.failure for page in pages if page.failure]
    for problem in problems:
        say(f"error: {problem}")
    for failure in dict.fromkeys(
        panel.failure for page in pages for panel in page.panels if panel.failure
    ):
        say(f"warning: {failure}")
    say(f"{pluralize(len(candidates), 'method')} on {pluralize(len(pages), 'page')}: {output}")
    click.get_current_context().exit(FAILED if problems else 0)
