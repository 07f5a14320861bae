"""The definition of a method, from which its subcommand, help, checks and docs all come."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from segtool.methods import common, statistics
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.config import Config
from segtool.options.option import Option

Collector = Callable[
    ["statistics.stacks.StackSummary", Iterable[Picture], Config],
    "statistics.stacks.StackSummary",
]


class Method(NamedTuple):
    """A method. The first line of `run`'s docstring is its summary, and the rest its manual."""

    name: str
    family: str
    citation: str
    run: Callable[..., MethodResult]
    options: tuple[Option, ...]
    aliases: tuple[str, ...] = ()
    local: bool = False  # no single threshold holds for the page
    literal: bool = False  # applies its threshold even to a constant or blank page
    pools: bool = False  # can make one decision for a whole stack
    tiles: bool | None = None  # can work on the tiles of a page; by default, as its family can
    # Whether `run` is a formula, which takes its own options and leaves blank pages to the shared
    # rules. Otherwise it takes the whole config, and decides everything itself.
    is_formula: bool = True
    weights: Callable[..., str] | None = None  # returns the digest of the weights that it runs
    check: Callable[..., None] | None = None  # rejects own options that contradict each other
    annotate: Callable[[Picture], None] | None = None  # adds warnings, even for a blank page
    collect: Collector | None = None  # gathers what it needs from a stack, beyond the histogram

    @property
    def summary(self) -> str:
        return self.manual.partition("\n")[0]

    @property
    def manual(self) -> str:
        lines = (self.run.__doc__ or self.name).strip().splitlines()
        return "\n".join(line.removeprefix("    ") for line in lines)

    def apply(self, picture: Picture, config: Config) -> MethodResult:
        if not self.is_formula:
            return self.run(picture, config)
        formula = partial(self.run, **config.parameters)
        return common.formula.apply_formula(
            formula,
            picture,
            config,
            literal=self.literal,
            local=self.local,
            annotate=self.annotate,
        )


def method(
    name: str, citation: str, *options: Option, **traits: Any
) -> Callable[[Callable[..., MethodResult]], Method]:
    """Define a method. It is offered once its family's `__init__` lists it."""
    return lambda run: Method(name, "", citation, run, options, **traits)


class Family(NamedTuple):
    name: str
    title: str
    methods: tuple[Method, ...]

    @classmethod
    def of(cls, name: str, title: str, methods: tuple[Method, ...], **traits: Any) -> Family:
        """Return a family whose methods have these `traits`, unless they define their own."""

        defaults = Method._field_defaults

        def member(each: Method) -> Method:
            unset = {
                key: value for key, value in traits.items() if getattr(each, key) == defaults[key]
            }
            return each._replace(family=name, **unset)

        return cls(name, title, tuple(map(member, methods)))
