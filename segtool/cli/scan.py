"""`segtool scan`."""

from typing import Any

import click

from segtool.cli.method_command import INPUTS, BatchCommand, sections_of
from segtool.cli.parameters import examples, given_values
from segtool.config import PAGES
from segtool.configure import DEFAULT_METHODS, configure
from segtool.methods import find_method

_HELP = f"""Turn scans and phone photos into one small, straight PDF that looks like the original.

It turns pages upright, straightens them, crops the desk away, and keeps pictures and color. The
inputs are joined in natural order, where 2 comes before 10. A PDF keeps its text and bookmarks.

{INPUTS}"""


def _run(inputs: tuple[str, ...], **values: Any) -> None:
    config = configure(None, given_values(values), command="scan")
    from segtool.cli.batch_run import run_batch

    click.get_current_context().exit(run_batch(inputs, config))


scan = BatchCommand(
    "scan",
    sections_of(find_method(DEFAULT_METHODS["scan"]), "scan", own_title=PAGES),
    callback=_run,
    help=_HELP,
    epilog=examples(
        "scan pages/ -o book.pdf",
        "scan photos/ -o receipts/ --ocr eng",
        "scan duplex.pdf -o archive.pdf --drop-blank --ocr eng+deu --pdfa",
    ),
)
