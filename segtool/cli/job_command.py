"""The command of a method or of a job, built from its definition and its options."""

from collections.abc import Sequence
from textwrap import shorten
from typing import Any

import click

from segtool.batch.job import Job
from segtool.cli.parameters import PATH, click_option, examples, given_values
from segtool.jobs.masks.job import MASKS
from segtool.methods import find_method
from segtool.methods.definition import Method
from segtool.options.config import MESSAGES
from segtool.settings.configure import configure, options_of

INPUTS = "Each INPUT is an image file, a folder to search for images, or - for standard input."
_COMMON = "output", "objects", "resume", "json"
_MOST_OWN = 11


class BatchCommand(click.Command):
    """A command over INPUT..., whose help has the options under headings."""

    def __init__(
        self, job: Job, method: Method, heading: str, manual: str, calls: Sequence[str]
    ) -> None:
        """The method's own options come first, under the `heading`."""
        kind, self._job, self._method = job.config_type, job, method
        self._sections: dict[str, list[click.Option]] = {t: [] for t in (heading, *kind.headings)}
        for option in (*job.method_flags, *options_of(method, kind).values()):
            if option.name == "objects" and method.is_formula:
                option = option._replace(unset="dark")
            self._sections[option.group or heading].append(click_option(option))
        brief = click.Option(
            ["-h"], is_flag=True, is_eager=True, expose_value=False, hidden=True,
            callback=self._show_brief_help,
        )  # fmt: skip
        inputs = click.Argument(["inputs"], nargs=-1, type=PATH, metavar="INPUT...")
        super().__init__(
            kind.command or method.name,
            params=[inputs, *(flag for own in self._sections.values() for flag in own), brief],
            context_settings={"help_option_names": ["--help"]},
            callback=self._run,
            help=f"{manual}\n\n{INPUTS}",
            short_help=job.summary or method.summary,
            epilog=examples(*calls),
        )

    def _run(self, inputs: tuple[str, ...], **values: Any) -> None:
        kind, given = self._job.config_type, given_values(values)
        name = given.pop("method", None) if kind.command else self._method.name
        config = configure(name, given, kind=kind)
        from segtool.cli.batch_run import run_batch

        click.get_current_context().exit(run_batch(self._job, inputs, config))

    def _show_brief_help(self, ctx: click.Context, _: click.Parameter, is_given: bool) -> None:
        """Fit one screen: a line for each of its own options, and for the commonest others."""
        if not is_given or ctx.resilient_parsing:
            return
        formatter, (title, own) = ctx.make_formatter(), next(iter(self._sections.items()))
        common = [each for each in self.params if each.name in _COMMON and each not in own]
        self.format_usage(ctx, formatter)
        formatter.write_text(str(self.short_help))
        for heading, options in ((title, own[:_MOST_OWN]), ("Common options", common)):
            if records := [record for each in options if (record := each.get_help_record(ctx))]:
                with formatter.section(heading):
                    for flags, text in records:
                        line = f"{flags.split(' [')[0]:26}  "
                        line += shorten(
                            text.split(". ")[0], formatter.width - len(line) - 2, placeholder=" ..."
                        )
                        formatter.write(f"  {line}\n")
        formatter.write(f"\nRun `{ctx.command_path} --help` for all options, in full.")
        click.echo(formatter.getvalue())
        ctx.exit()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self._sections.items():
            if title == MESSAGES and (help_option := self.get_help_option(ctx)):
                options = [*options, help_option]
            if records := [record for each in options if (record := each.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=24)


def method_command(method: Method) -> click.Command:
    source = f"\n\nSource: {method.citation}." if method.citation else ""
    call = method.name + "".join(f" {each.flag} 128" for each in method.options if each.required)
    calls = f"{call} page.jpg -o mask.png", f"{call} scans/ -o masks/ --resume"
    return BatchCommand(MASKS, method, f"Options of {method.name}", method.manual + source, calls)


def job_command(job: Job) -> click.Command:
    kind = job.config_type
    return BatchCommand(job, find_method(kind.method), kind.headings[0], job.manual, job.examples)
