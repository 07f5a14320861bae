"""`--config`: reads options from a flat TOML file, or from the report of any release."""

import codecs
import json
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from segtool.errors import UsageError, did_you_mean
from segtool.methods import find_method
from segtool.methods.definition import Method
from segtool.options.option import Option

_LARGEST = 1 << 28  # bytes; the report of 10,000 pages has a tenth of that
_INPUT_KEYS = ("inputs", "input")  # they are no options, but are natural to try


def read_config_file(
    path: str,
    method: Method,
    command: str | None,
    options: Mapping[str, Option],
    given: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the values in a file by their options' names, apart from those that are `given`."""
    with _naming(path):
        stored, is_report = _parsed(path)
        target = _Target(method, command, options)
        if is_report:
            values = _from_report(stored, target, given)
        else:
            values = _from_toml(stored, os.path.dirname(path), target)
        values = {name: value for name, value in values.items() if name not in given}
        for name, value in values.items():
            options[name].checked(value)
    return values


def method_in(path: str) -> str | None:
    """Return the method that a file names, for a command that takes any."""
    with _naming(path):
        name = _parsed(path)[0].get("method")
        return None if name is None else find_method(str(name)).name


class _Target(NamedTuple):
    """What the file is read for."""

    method: Method
    command: str | None
    options: Mapping[str, Option]

    @property
    def title(self) -> str:
        return self.command or self.method.name


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"--config {path}: {error}", error.code) from None
    except (ValueError, RecursionError) as error:
        raise UsageError(
            f"--config {path}: it is neither TOML nor a report ({error}); write one option on each "
            'line, such as min_size = 20 or objects = "bright"'
        ) from None


def _parsed(path: str) -> tuple[dict[str, Any], bool]:
    """Return a file's content, and whether it is JSON."""
    text = _read_text(path)
    is_json = text.lstrip().startswith("{")
    return json.loads(text) if is_json else tomllib.loads(text), is_json


def _read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST)
    except OSError as error:
        raise UsageError(f"it cannot be read ({error.strerror}); check the path") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
    return data.decode("utf-16" if is_wide else "utf-8-sig")


def _option_for(key: str, target: _Target) -> Option:
    options, name = target.options, key.replace("-", "_")
    found = next((each for each in options.values() if name in (each.name, each.key)), None)
    if name in _INPUT_KEYS or (found and found.scope == "paths"):
        raise UsageError(
            f"a settings file never chooses inputs, outputs or --overwrite; remove {key!r} from "
            "it, and give that on the command line"
        )
    if not found:
        known = [name for name, option in options.items() if option.scope != "paths"]
        hint = did_you_mean(name, known) or f" `segtool {target.title} --help` lists them."
        raise UsageError(f"{target.title} has no option {key!r}.{hint}")
    return found


def _for_method(name: object, command: str | None, stored: dict[str, Any], target: _Target) -> dict:
    """Check whom the options are for. Where --method wins, those of the file's method go."""
    other = find_method(str(name))
    if (title := command or other.name) != target.title:
        raise UsageError(f"it is for {title}, not {target.title}; run `segtool {title}`")
    foreign = {option.name for option in other.options if other is not target.method}
    return {key: value for key, value in stored.items() if key.replace("-", "_") not in foreign}


def _from_toml(stored: dict[str, Any], folder: str, target: _Target) -> dict[str, Any]:
    stored = _for_method(stored.pop("method", target.method.name), target.command, stored, target)
    values = {}
    for key, value in stored.items():
        if isinstance(value, dict):
            raise UsageError(f"it has the table [{key}]; put all options at the top, with no table")
        option = _option_for(key, target)
        if option.name in values:
            raise UsageError(f"it gives {option.name} twice; remove {key!r}")
        if option.is_path and not isinstance(value, str):
            raise UsageError(f"{key} must be the path of a file, in quotes, not {value!r}")
        # A path starts at the file's own folder, so that the two can be moved together.
        is_file = _names_file(option, value)
        values[option.name] = os.path.join(folder, value) if is_file else value
    return values


def _names_file(option: Option, value: object) -> bool:
    return option.is_path and not (option.is_literal and option.is_literal(value))


def _from_report(report: dict[str, Any], target: _Target, given: Mapping[str, Any]) -> dict:
    if report.get("tool") != "segtool" or not isinstance(report.get("options"), dict):
        raise UsageError("it is JSON, but no report of segtool; give a report, or a TOML file")
    command, values = report.get("command"), {}
    for key, value in _for_method(report.get("method"), command, report["options"], target).items():
        option = _option_for(key, target)
        is_file = _names_file(option, value)
        if is_file and value is not None and option.name not in given:
            raise UsageError(
                f"that run used {option.flag}, and a report holds only the digest of the file; "
                f"add {option.flag} with that file"
            )
        values[option.name] = value
    # A formula records "dark" even if it only assumed that, but then its pages have no polarity.
    pages = report.get("pages")
    is_stated = isinstance(pages, list) and any("polarity" in page for page in pages[:1])
    is_formula = not command and target.method.is_formula
    if is_formula and values.get("objects") == "dark" and not is_stated:
        del values["objects"]
    return values
