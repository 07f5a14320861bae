"""`segtool count`."""

from typing import Any

import click

from segtool.cli.method_command import INPUTS, BatchCommand, sections_of
from segtool.cli.parameters import click_option, examples, given_values
from segtool.config import MASK
from segtool.configure import DEFAULT_METHODS, configure
from segtool.methods import find_method

_HELP = f"""Count and measure objects, and write tables, labels and a page of overlays.

It finds whether the objects are dark or bright, splits those that touch, and sets aside debris,
data bars and lettering. Open index.html in the output folder to see what it did.

{INPUTS}"""


def _run(inputs: tuple[str, ...], method: str | None, **values: Any) -> None:
    config = configure(method, given_values(values), command="count")
    from segtool.cli.batch_run import run_batch

    click.get_current_context().exit(run_batch(inputs, config))


_default = find_method(DEFAULT_METHODS["count"])
_sections = sections_of(_default, "count", own_title=MASK)
(_threshold,) = (option for option in find_method("fixed").options if option.required)
_sections[MASK][:0] = [
    click.Option(
        ["--method"],
        metavar="NAME",
        help="The thresholding method. Its other options go in the file of --config.  "
        f"[default: {_default.name}]",
    ),
    click_option(
        _threshold._replace(required=False, unset="", help="The threshold for --method fixed.")
    ),
]
count = BatchCommand(
    "count",
    _sections,
    callback=_run,
    help=_HELP,
    epilog=examples(
        "count images/ -o results",
        'count cells/ --channel DAPI --grow 5 --positive "cell_mean_c2 > 30"',
        "count plates/ --roi dish",
    ),
)
