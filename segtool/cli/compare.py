"""`segtool compare`."""

import os
from typing import Any

import click

from segtool.cli.console import FAILED, announce_compiling, counted, say
from segtool.cli.parameters import OVERWRITE, PATH, READING, reading_from
from segtool.errors import UsageError


@click.command(params=[*READING, OVERWRITE])
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option(
    "-m",
    "--methods",
    metavar="A,B,C",
    help="Methods, with any options: otsu,sauvola:k=0.3.  [default: a spread]",
)
@click.option(
    "--truth", type=PATH, help="Ground truth, a file or a folder, to rank the methods by."
)
@click.option(
    "--objects",
    type=click.Choice(["dark", "bright"]),
    help="Which class is the object.  [default: as auto finds]",
)
@click.option(
    "-o",
    "--output",
    default="sheet.html",
    show_default=True,
    type=PATH,
    help="An .html page or a .png contact sheet.",
)
def compare(
    inputs: tuple[str, ...],
    methods: str | None,
    truth: str | None,
    objects: str | None,
    output: str,
    **flags: Any,
) -> None:
    """Show several methods side by side, each with the command that makes its mask."""
    from segtool.batch import comparison
    from segtool.batch.inputs import find_inputs
    from segtool.batch.plan import require_images
    from segtool.batch.staging import Staging, check_side_output
    from segtool.files.formats import written_by_segtool
    from segtool.files.frame import Reading
    from segtool.views.contact_sheet import contact_sheet
    from segtool.views.html_sheet import html_sheet

    draw = {".html": html_sheet, ".htm": html_sheet, ".png": contact_sheet}.get(
        os.path.splitext(output)[1].lower()
    )
    if draw is None:
        raise UsageError(f"-o {output}: give a name that ends in .html or .png")
    candidates = comparison.parse_candidates(comparison.SPREAD if methods is None else methods)
    survey = find_inputs(inputs)
    if written_by_segtool(output) and output not in inputs:  # an earlier sheet is no input
        sheet = os.path.abspath(output)
        survey.inputs = [item for item in survey.inputs if os.path.abspath(item.path) != sheet]
    require_images(survey, list(inputs))
    paths = [item.path for item in survey.inputs]
    truths = comparison.find_truths(survey.inputs, truth) if truth else {}
    check_side_output(output, [*paths, *truths.values()], flags["overwrite"])
    announce_compiling()
    reading = Reading(**reading_from(flags))
    pages = [
        page
        for path in paths
        for page in comparison.compare_file(path, candidates, reading, objects, truths.get(path))
    ]
    with Staging(output) as staging:
        with staging.create(output) as file:
            file.write(draw(pages))
        staging.commit()

    problems = survey.problems + [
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
    say(f"{counted(len(candidates), 'method')} on {counted(len(pages), 'page')}: {output}")
    click.get_current_context().exit(FAILED if problems else 0)
