"""Builds a `Config` from flags, Python arguments and a settings file, and records one."""

import os
from collections.abc import Mapping
from typing import Any, TypeVar, overload

from segtool.core.channels import parse_channel
from segtool.errors import MAX_TILED_PIXELS, UsageError, did_you_mean
from segtool.methods import find_method
from segtool.methods.definition import Method
from segtool.options.config import OPTIONS, Config
from segtool.options.option import Option, Scope, recorded

Scopes = tuple[Scope, ...]
C = TypeVar("C", bound=Config)


def options_of(method: Method, kind: type[Config] = Config) -> dict[str, Option]:
    """Return by name the method's own options, and then the others of the command."""
    own = [
        each._replace(**kind.variants.get(each.name, {}))
        for each in method.options
        if kind.offers_method
    ]
    return {option.name: option for option in (*own, *kind.options().values())}


@overload
def configure(method_name: str, given: Mapping[str, Any], scopes: Scopes = ...) -> Config: ...
@overload
def configure(
    method_name: str | None, given: Mapping[str, Any], scopes: Scopes = ..., *, kind: type[C]
) -> C: ...
def configure(
    method_name: str | None,
    given: Mapping[str, Any],
    scopes: Scopes = ("pixels", "files", "run", "paths"),
    *,
    kind: type[Config] = Config,
) -> Config:
    """Check the `given` options, and fill in the others from the settings file or the defaults.

    Only options of these `scopes` may be given. A value of None counts as not given. Without a
    `method_name`, the settings file or the `kind` of config chooses the method.
    """
    if method_name is None and kind.command and kind.offers_method:
        method_name = _stored_method(given.get("config"))
    is_named = method_name is not None or not kind.command
    method = find_method(method_name if is_named else kind.method)  # type: ignore[arg-type]
    options = options_of(method, kind)
    allowed = [name for name, option in options.items() if option.scope in scopes]
    for name in given:
        if name not in (*allowed, "config"):
            hint = did_you_mean(name, allowed) or f" It has: {', '.join(allowed)}."
            raise UsageError(f"{kind.command or method.name} has no option {name!r}.{hint}")
    given = {name: value for name, value in given.items() if value is not None}
    stored: dict[str, Any] = {}
    if "config" in given:
        from segtool.settings.config_file import read_config_file

        stored = read_config_file(
            options["config"].checked(given["config"]), method, kind.command, options, given
        )
        given = {name: stored[name] for name in stored if name in allowed} | given
    values = {name: option.checked(given.get(name)) for name, option in options.items()}
    parameters = {
        option.name: values[option.name] for option in method.options if option.name in values
    }
    if (model := parameters.get("model")) and values["channel"] == "luma":
        values["channel"] = parse_channel(model.channel)  # that of its examples
    named = (name for name, each in options.items() if each.is_path and each.is_recorded)
    files_read = map(given.get, ("config", "files_from", *named))
    config = kind(
        method=method.name,
        names_method=is_named,
        parameters=parameters,
        from_file=frozenset(stored),
        max_tiled_pixels=values["max_pixels"] if "max_pixels" in given else MAX_TILED_PIXELS,
        files_read=tuple(os.fspath(f) for f in files_read if isinstance(f, str | os.PathLike)),
        **{field: values[option.name] for field, option in kind.options().items()},
    ).completed(method.pools)
    _check_combination(config, method)
    return config


def _stored_method(path: Any) -> str | None:
    if path is None:
        return None
    from segtool.settings.config_file import method_in

    return method_in(OPTIONS["config_file"].checked(path))


def _check_combination(config: Config, method: Method) -> None:
    if config.flatten_size is not None and config.flatten != "closing":
        raise UsageError("--flatten-size only applies to a closing; add --flatten closing")
    if config.split_strength and not config.split:
        raise UsageError("--split-strength only applies when objects are split; add --split")
    if config.max_size is not None and config.max_size < config.min_size:
        raise UsageError("--max-size is below --min-size, so no object would be left; raise it")
    if config.model and config.flatten != "none":
        raise UsageError("a model has learned from unflattened images; leave out --flatten")
    if config.project and config.volume:
        raise UsageError("--project leaves no Z axis for --3d; leave one of them out")
    if config.no_text and config.scans_only:
        raise UsageError("--scans-only copies pages with their text; leave it or --no-text out")
    if config.whole_stack and not method.pools:
        raise UsageError(
            f"{method.name} finds a separate threshold for each pixel, so it cannot use one for "
            "a whole stack; leave out --whole-stack, or use auto, otsu or otsu2d"
        )
    if config.whole_stack and (config.flatten != "none" or config.scale == "auto"):
        raise UsageError(
            "--flatten and --scale auto treat each plane differently, so they cannot be "
            "combined with --whole-stack; leave out one or the other"
        )
    if method.check:
        method.check(**config.parameters)


def recorded_options(config: Config) -> dict[str, Any]:
    """Return every setting that affects the result, as a report holds it."""
    shared = {
        option.key: getattr(config, field)
        for field, option in config.options().items()
        if option.is_recorded
    }
    if not config.command and find_method(config.method).is_formula:
        shared["objects"] = config.polarity or "dark"
    return {key: recorded(value) for key, value in {**config.parameters, **shared}.items()}


def recorded_defaults(config: Config) -> dict[str, Any]:
    """Return what each option counts as in a report from a release that did not have it."""
    options = options_of(find_method(config.method), type(config)).values()
    # A switch without a default follows from the other options, and so agrees if they do.
    return {
        each.key: getattr(config, each.name)
        if each.type is bool and each.default is None
        else each.default
        for each in options
        if each.is_recorded
    }
