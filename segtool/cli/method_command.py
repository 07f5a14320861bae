"""The subcommand of a method, built from its definition and the options' declarations."""

from typing import Any

import click

from segtool.cli.parameters import PATH, click_option, examples, given_values
from segtool.config import GROUPS, MESSAGES
from segtool.configure import configure, options_of
from segtool.methods.definition import Method

INPUTS = "Each INPUT is an image file, a folder to search for images, or - for standard input."


class BatchCommand(click.Command):
    """A command over INPUT..., whose help has the options under headings."""

    def __init__(self, name: str, sections: dict[str, list[click.Option]], **rest: Any) -> None:
        inputs = click.Argument(["inputs"], nargs=-1, type=PATH, metavar="INPUT...")
        flags = [flag for own in sections.values() for flag in own]
        super().__init__(name, params=[inputs, *flags], **rest)
        self._sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self._sections.items():
            if title == MESSAGES and (help_option := self.get_help_option(ctx)):
                options = [*options, help_option]
            if records := [record for each in options if (record := each.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=24)


def sections_of(method: Method, command: str, own_title: str) -> dict[str, list[click.Option]]:
    """Return a command's flags by their headings. The method's own come first."""
    sections: dict[str, list[click.Option]] = {title: [] for title in (own_title, *GROUPS)}
    for option in options_of(method, command).values():
        if option.name == "objects" and method.is_formula:
            option = option._replace(unset="dark")
        sections[option.group or own_title].append(click_option(option))
    return sections


def method_command(method: Method) -> click.Command:
    def run(inputs: tuple[str, ...], **values: Any) -> None:
        config = configure(method.name, given_values(values))
        from segtool.cli.batch_run import run_batch

        click.get_current_context().exit(run_batch(inputs, config))

    source = f"\n\nSource: {method.citation}." if method.citation else ""
    call = method.name + "".join(f" {each.flag} 128" for each in method.options if each.required)
    return BatchCommand(
        method.name,
        sections_of(method, "mask", f"Options of {method.name}"),
        callback=run,
        help=f"{method.manual}{source}\n\n{INPUTS}",
        short_help=method.summary,
        epilog=examples(f"{call} page.jpg -o mask.png", f"{call} scans/ -o masks/ --resume"),
    )
