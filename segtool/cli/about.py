"""`segtool methods` and `segtool schema`."""

import json

import click

from segtool.cli.console import emit
from segtool.cli.parameters import examples
from segtool.files.signatures import REPORT_SCHEMA
from segtool.methods import METHODS
from segtool.methods.definition import Method


def _description(method: Method) -> dict[str, object]:
    options = [
        {
            "name": option.name,
            "flag": option.flag,
            "type": option.type.__name__,
            "default": option.default,
            "choices": list(option.choices) or None,
            "required": option.required,
            "help": option.help,
        }
        for option in method.options
    ]
    facts = {
        name: getattr(method, name) for name in ("name", "family", "summary", "citation", "aliases")
    }
    return facts | {"options": options}


@click.command(epilog=examples("methods", "methods --json"))
@click.option(
    "--json", "as_json", is_flag=True, help="Print JSON that includes each method's options."
)
def methods(as_json: bool) -> None:
    """List every method."""
    if as_json:
        emit(json.dumps([_description(method) for method in METHODS.values()], indent=2))
    else:
        emit("\n".join(f"{m.name:18}{m.family:14}{m.summary}" for m in METHODS.values()))


@click.command(epilog=examples("schema > report.schema.json"))
def schema() -> None:
    """Print the JSON Schema of the report."""
    with open(REPORT_SCHEMA, "rb") as file:
        emit(file.read())
