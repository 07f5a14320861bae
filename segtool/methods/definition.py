"""The definition of a method, from which its subcommand, help, checks and docs all come."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from segtool.errors import UsageError, did_you_mean
from segtool.methods import common, statistics
from segtool.methods.options import SHARED_OPTIONS, Option
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.settings import Settings

Collector = Callable[
    ["statistics.stacks.StackSummary", Iterable[Picture], Settings],
    "statistics.stacks.StackSummary",
]


class Method(NamedTuple):
    """A method. The first line of `run`'s docstring is its summary, and the rest its manual."""

    name: str
    family: str
    citation: str
    run: Callable[..., MethodResult]
    options: tuple[Option, ...]
    shared: tuple[Option, ...] = SHARED_OPTIONS
    aliases: tuple[str, ...] = ()
    local: bool = False  # no single threshold holds for the page
    literal: bool = False  # applies its threshold even to a constant or blank page
    pools: bool = False  # can make one decision for a whole stack
    # Whether `run` is a formula, which takes its own options and leaves blank pages to the shared
    # rules. Otherwise it takes all the settings, and decides everything itself.
    is_formula: bool = True
    weights: Callable[[], str] | None = None  # returns the digest of the weights that it runs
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

    def apply(self, picture: Picture, settings: Settings) -> MethodResult:
        if not self.is_formula:
            return self.run(picture, settings)
        formula = partial(self.run, **settings.parameters)
        return common.formula.apply_formula(
            formula,
            picture,
            settings,
            literal=self.literal,
            local=self.local,
            annotate=self.annotate,
        )

    def check_pooling(self, settings: Settings) -> None:
        """Raise a UsageError unless the method can make one decision for a whole stack."""
        if not self.pools:
            raise UsageError(
                f"{self.name} finds a separate threshold for each pixel, so it cannot use one for "
                "a whole stack; leave out --whole-stack, or use auto, otsu or otsu2d"
            )
        if settings.flatten != "none" or settings.scale == "auto":
            raise UsageError(
                "--flatten and --scale auto treat each plane differently, so they cannot be "
                "combined with --whole-stack; leave out one or the other"
            )

    def settings(self, given: Mapping[str, Any]) -> Settings:
        """Check the `given` options, and fill in the defaults of the others."""
        options = {option.name: option for option in self.options + self.shared}
        for name in given:
            if name not in options:
                hint = did_you_mean(name, list(options)) or f" It has: {', '.join(options)}."
                raise UsageError(f"{self.name} has no option {name!r}.{hint}")
        values = {name: option.checked(given.get(name)) for name, option in options.items()}
        parameters = {option.name: values.pop(option.name) for option in self.options}
        values["objects"] = given.get("objects")  # None stays None, to tell it from a given "dark"
        settings = Settings(parameters, **values)
        if settings.flatten_size is not None and settings.flatten != "closing":
            raise UsageError("--flatten-size only applies to a closing; add --flatten closing")
        if settings.split_strength and not settings.split:
            raise UsageError("--split-strength only applies when objects are split; add --split")
        if settings.max_size is not None and settings.max_size < settings.min_size:
            raise UsageError("--max-size is below --min-size, so no object would be left; raise it")
        if settings.model and settings.flatten != "none":
            raise UsageError("a model has learned from unflattened images; leave out --flatten")
        if self.check:
            self.check(**parameters)
        return settings

    def option_values(self, settings: Settings) -> dict[str, Any]:
        """Return every option's value as the report records it. A file gives its digest."""
        own = {name: getattr(value, "sha256", value) for name, value in settings.parameters.items()}
        shared = {each.name: each.checked(getattr(settings, each.name)) for each in self.shared}
        return own | shared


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

        def member(each: Method) -> Method:
            unset = {key: value for key, value in traits.items() if not getattr(each, key)}
            return each._replace(family=name, **unset)

        return cls(name, title, tuple(map(member, methods)))
