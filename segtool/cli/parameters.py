"""Click parameters, made from the options' declarations."""

from __future__ import annotations

import math
from typing import Any

import click
from click.core import ParameterSource

from segtool import files
from segtool.options.config import OPTIONS
from segtool.options.option import Option

PATH = click.Path(allow_dash=True, readable=False)  # unchecked, but the shell completes it


class _Switch(click.Option):
    """A flag that is off by default. Its opposite, for overriding `--config`, is not listed."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        return ", ".join(self.opts), self.help or ""


def click_option(option: Option) -> click.Option:
    """Build a parameter that only parses. The declaration checks the value, as in Python."""
    names = [option.name, *filter(None, [option.short])]
    if option.type is bool:
        plain = option.flag.replace("--no-", "--")
        opposite = plain if plain != option.flag else f"--no-{plain[2:]}"
        kind = _Switch if option.default is False else click.Option
        return kind([*names, f"{option.flag}/{opposite}"], default=option.default, help=option.help)
    default = option.default
    if default is None and not option.is_path:
        default = option.unset
    note = "required" if option.required else default not in (None, "") and f"default: {default}"
    parser: Any = click.Choice(option.choices) if option.choices else option.type
    metavar = option.metavar or {int: "N", float: "X"}.get(option.type)
    if option.words:
        parser, metavar = _NumberOrWord(option), "|".join(("N", *option.words))
    elif option.is_path:
        parser, metavar = PATH, metavar or "FILE"
    text = f"{option.help}  [{note}]" if note else option.help
    return click.Option([*names, option.flag], type=parser, metavar=metavar, help=text)


def given_values(values: dict[str, Any]) -> dict[str, Any]:
    """Return the values that the user typed, without those that are only defaults."""
    source_of = click.get_current_context().get_parameter_source
    return {n: v for n, v in values.items() if source_of(n) is not ParameterSource.DEFAULT}


class _NumberOrWord(click.ParamType):
    name = "number"

    def __init__(self, option: Option) -> None:
        self._option = option

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._option.parse(value)
        except ValueError:
            return value  # the declaration says what is wrong with it


class Number(click.FloatRange):
    """A finite number in a range. Click's own range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return (
            number if math.isfinite(number) else self.fail(f"{value} is not a number", param, ctx)
        )


def examples(*commands: str) -> str:
    """Return the end of a command's help. The backspace stops Click from rewrapping it."""
    return "\b\nExamples:\n" + "\n".join(f"  segtool {command}" for command in commands)


LIMITS = ("max_pixels", "max_pages")
READING = ("channel", "dpi", "image_dpi", "level", "axes", "project", *LIMITS)


def shared_options(*fields: str) -> list[click.Parameter]:
    """Return the parameters for these fields of `Config`, for a command that has only a few."""
    return [click_option(OPTIONS[field]) for field in fields]


def read_options_from(values: dict[str, Any]) -> files.frame.ReadOptions:
    """Build the read options from those of the READING flags that were given."""
    return files.frame.ReadOptions(**{n: OPTIONS[n].checked(values.get(n)) for n in READING})


def sheet_options(default: str) -> list[click.Parameter]:
    output = "The file to write: an .html page, or a .png contact sheet."
    outlines = "Draw each mask as outlines over its image. An HTML page also has a switch for this."
    return [
        click.Option(
            ["-o", "--output"], default=default, show_default=True, type=PATH, help=output
        ),
        click.Option(["--outlines"], is_flag=True, help=outlines),
        *shared_options("overwrite"),
    ]
