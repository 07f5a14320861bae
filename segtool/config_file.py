"""`--config`: reads options from a flat TOML file, or from the report of any release."""

import codecs
import json
import os
import tomllib
from collections.abc import Mapping
from typing import Any

from segtool.errors import UsageError, did_you_mean
from segtool.methods import find_method
from segtool.methods.definition import Method
from segtool.options import Option

_LARGEST = 1 << 28  # bytes; the report of 10,000 pages has a tenth of that
_INPUT_KEYS = ("inputs", "input")  # they are no options, but are natural to try


def read_config_file(
    path: str, method: Method, options: Mapping[str, Option], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the values in a file by their options' names, apart from those that are `given`."""
    try:
        text = _read_text(path)
        if text.lstrip().startswith("{"):
            values = _from_report(json.loads(text), method, options, given)
        else:
            values = _from_toml(tomllib.loads(text), os.path.dirname(path), method, options)
        values = {name: value for name, value in values.items() if name not in given}
        for name, value in values.items():
            options[name].checked(value)
    except UsageError as error:
        raise UsageError(f"--config {path}: {error}", error.code) from None
    except (ValueError, RecursionError) as error:
        raise UsageError(
            f"--config {path}: it is neither TOML nor a report ({error}); write one option on each "
            'line, such as min_size = 20 or objects = "bright"'
        ) from None
    return values


def _read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST)
    except OSError as error:
        raise UsageError(f"it cannot be read ({error.strerror}); check the path") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
    return data.decode("utf-16" if is_wide else "utf-8-sig")


def _option_for(key: str, method: Method, options: Mapping[str, Option]) -> Option:
    name = key.replace("-", "_")
    found = next((each for each in options.values() if name in (each.name, each.key)), None)
    if name in _INPUT_KEYS or (found and found.scope == "paths"):
        raise UsageError(
            f"a settings file never chooses inputs, outputs or --overwrite; remove {key!r} from "
            "it, and give that on the command line"
        )
    if not found:
        known = [name for name, option in options.items() if option.scope != "paths"]
        hint = did_you_mean(name, known) or f" `segtool {method.name} --help` lists them."
        raise UsageError(f"{method.name} has no option {key!r}.{hint}")
    return found


def _check_method(name: object, method: Method) -> None:
    if (other := find_method(str(name))) is not method:
        raise UsageError(f"it is for {other.name}, not {method.name}; run `segtool {other.name}`")


def _from_toml(
    stored: dict[str, Any], folder: str, method: Method, options: Mapping[str, Option]
) -> dict[str, Any]:
    _check_method(stored.pop("method", method.name), method)
    values = {}
    for key, value in stored.items():
        if isinstance(value, dict):
            raise UsageError(f"it has the table [{key}]; put all options at the top, with no table")
        option = _option_for(key, method, options)
        if option.name in values:
            raise UsageError(f"it gives {option.name} twice; remove {key!r}")
        if option.is_path and not isinstance(value, str):
            raise UsageError(f"{key} must be the path of a file, in quotes, not {value!r}")
        # A path starts at the file's own folder, so that the two can be moved together.
        values[option.name] = os.path.join(folder, value) if option.is_path else value
    return values


def _from_report(
    report: dict[str, Any], method: Method, options: Mapping[str, Option], given: Mapping[str, Any]
) -> dict[str, Any]:
    if report.get("tool") != "segtool" or not isinstance(report.get("options"), dict):
        raise UsageError("it is JSON, but no report of segtool; give a report, or a TOML file")
    _check_method(report.get("method"), method)
    values = {}
    for key, value in report["options"].items():
        option = _option_for(key, method, options)
        if option.is_path and value is not None and option.name not in given:
            raise UsageError(
                f"that run used {option.flag}, and a report holds only the digest of the file; "
                f"add {option.flag} with that file"
            )
        values[option.name] = value
    # A formula records "dark" even if it only assumed that, but then its pages have no polarity.
    pages = report.get("pages")
    is_stated = isinstance(pages, list) and any("polarity" in page for page in pages[:1])
    if method.is_formula and values.get("objects") == "dark" and not is_stated:
        del values["objects"]
    return values
