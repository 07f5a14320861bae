"""Runs several methods on the same pages, for `segtool compare`."""

import os
import re
import shlex
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from segtool.batch.identity import file_identity
from segtool.batch.inputs import Discovery, find_inputs, require_images
from segtool.batch.naming import Input, without_extension
from segtool.core.channels import PRIMARIES, parse_channel
from segtool.core.source import Page
from segtool.errors import SegtoolError, UsageError
from segtool.files.frame import ReadOptions
from segtool.files.masks import read_masks
from segtool.files.reader import read_pages
from segtool.methods import find_method
from segtool.pipeline.page import process_page
from segtool.pipeline.resizing import resize_nearest
from segtool.scoring.metrics import evaluate
from segtool.settings.configure import configure, options_of
from segtool.sinks.panels import Comparison, Panel, as_png, error_png, for_display
from segtool.sinks.report import describe_threshold
from segtool.tools.pairing import images_in, pair_by_name

DEFAULT_METHODS = "auto,otsu,cross-entropy,triangle,otsu2d,water-flow,sauvola"


class Candidate(NamedTuple):
    """A method and its options, written `sauvola:window=51:k=0.3`."""

    label: str
    method: str
    options: dict[str, Any]
    channel: str | int | None  # its own, if it has one


def parse_candidates(
    methods: str | None, channels: str | None, model: str | None = None
) -> list[Candidate]:
    labels = _listed(("auto" if channels else DEFAULT_METHODS) if methods is None else methods)
    if channels:
        labels = [f"{label}:channel={name}" for label in labels for name in _listed(channels)]
    candidates = []
    for label in labels:
        name, *pairs = label.split(":")
        method = find_method(name)
        parsers = {name: option.parse for name, option in options_of(method).items()}
        options: dict[str, Any] = {}
        for key, _, value in (pair.partition("=") for pair in pairs):
            parse = (parsers | {"channel": parse_channel}).get(key := key.replace("-", "_"), str)
            try:
                options[key] = parse(value)
            except ValueError:
                raise UsageError(f"-m {label}: {value!r} is not a value for {key}") from None
        channel = options.pop("channel", None)
        if unusable := options.keys() & {"roi", "whole_stack", "volume", "config"}:
            raise UsageError(f"-m {label}: compare has no option {unusable.pop()}; leave it out")
        if options and (own := configure(method.name, options, ("pixels",)).channel) != "luma":
            channel = channel or own
        candidates.append(Candidate(label, method.name, options, channel))
    if model:
        own = configure("auto", {"model": model}).channel
        channel = None if own == "luma" else own
        candidates.insert(0, Candidate(f"auto:model={model}", "auto", {"model": model}, channel))
    if not candidates:
        raise UsageError("-m names no method; give a list such as otsu,sauvola")
    return candidates


def _listed(text: str) -> list[str]:
    return list(filter(None, map(str.strip, text.split(","))))


def find_pages(paths: Sequence[str], earlier_sheet: str | None) -> Discovery:
    """Find the inputs. An earlier sheet in one of the folders is left out, unless it is named."""
    discovery, sheet = find_inputs(paths), earlier_sheet and file_identity(earlier_sheet)
    if sheet and sheet not in map(file_identity, paths):
        discovery.inputs = [item for item in discovery.inputs if file_identity(item.path) != sheet]
    require_images(discovery, list(paths))
    return discovery


def find_truths(inputs: list[Input], truth: str) -> tuple[dict[str, str], list[str]]:
    """Return the truth of each input that has one, and all the files of `truth`."""
    found = images_in(truth)
    if len(inputs) == 1 and not os.path.isdir(truth):
        return {inputs[0].path: truth}, [truth]
    pairs = {item.path: real.path for item, real in pair_by_name(inputs, found)[0]}
    return pairs, [item.path for item in found]


def compare_file(
    path: str,
    candidates: list[Candidate],
    reading: ReadOptions,
    objects: str | None,
    truth: str | None,
) -> Iterator[Comparison]:
    truths = read_masks(truth, reading) if truth else repeat(None)
    channels = list(dict.fromkeys(candidate.channel or reading.channel for candidate in candidates))
    has_model = any("model" in candidate.options for candidate in candidates)
    readers = {
        c: read_pages(path, replace(reading, channel=c, all_channels=has_model and c in channels))
        for c in (*channels, *PRIMARIES)
    }
    has_color = True
    try:
        for page in readers[channels[0]]:
            # The channels of a stack are planes, and not colors.
            has_color = has_color and "C" not in (page.plane or {})
            pages = {channels[0]: page}
            for channel in (*channels, *(PRIMARIES if has_color else ())):
                pages[channel] = pages.get(channel) or _same_page(readers[channel], page, path)
            pixels, real = page.pixels, next(truths, None)
            title = path if page.number == 1 else f"{path}, page {page.number}"
            comparison = Comparison(
                title, (pixels.shape[1], pixels.shape[0]), _original(pages, page)
            )
            if truth and (real is None or real.shape != pixels.shape):
                comparison.failure = f"{title}: its truth, {truth}, has another size or fewer pages"
                real = None
            polarities = {
                channel: objects or _polarity(pages[channel].pixels) for channel in channels
            }
            for candidate in candidates:
                own = replace(reading, channel=(channel := candidate.channel or reading.channel))
                # The truth has the polarity of the first channel, and another may show it inverted.
                wanted = (
                    real
                    if real is None or polarities[channel] == polarities[channels[0]]
                    else ~real
                )
                panel = _panel(path, pages[channel], candidate, own, polarities[channel], wanted)
                comparison.panels.append(panel)
            yield comparison
    except SegtoolError as error:
        yield Comparison(path, failure=str(error))


def _same_page(pages: Iterator[Page], page: Page, path: str) -> Page:
    found = next(pages, None)
    if not found or {**(found.plane or {}), "C": 0} != {**(page.plane or {}), "C": 0}:
        raise SegtoolError(f"{path}: it is a stack, so give every method a channel by its number")
    return found


def _original(pages: dict[str | int, Page], page: Page) -> bytes:
    if not pages.keys() >= PRIMARIES.keys():
        return as_png(for_display(page.pixels))
    red, green, blue = (pages[primary].pixels for primary in PRIMARIES)
    is_gray = np.array_equal(red, green) and np.array_equal(red, blue)
    return as_png(for_display(red if is_gray else np.dstack([red, green, blue])))


def _polarity(pixels: np.ndarray) -> str:
    return process_page(Page(pixels), configure("auto", {})).polarity or "dark"


def _panel(
    path: str,
    page: Page,
    candidate: Candidate,
    reading: ReadOptions,
    objects: str,
    truth: np.ndarray | None,
) -> Panel:
    has_model = "model" in candidate.options
    options = candidate.options if has_model else {"objects": objects} | candidate.options
    panel = Panel(candidate.label, _command(path, candidate.method, options, reading))
    try:
        config = configure(candidate.method, options | {"max_pixels": reading.max_pixels})
        for _ in range(2):  # so that the time leaves out loading kernels
            start = time.perf_counter()
            result = process_page(page, config)
            seconds = time.perf_counter() - start
    except Exception as error:  # one method's failure belongs in its panel
        panel.failure = f"{candidate.label}: {error or type(error).__name__}"
        return panel
    how = describe_threshold(result.threshold) or " ".join(
        filter(None, ("local", result.details.get("chose")))
    )
    panel.facts = "; ".join(
        [
            f"threshold: {how}",
            f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.1f} s",
            *([] if result.labels is None else [f"{result.labels.max()} objects"]),
            *(w["code"] for w in result.warnings),
        ]
    )
    panel.mask = as_png(result.mask)
    if truth is not None:
        objects = str(result.polarity) if has_model else objects
        truth = resize_nearest(truth, result.mask.shape)
        panel.scores, panel.errors = (
            evaluate(result.mask, truth, objects),
            error_png(result.mask, truth, objects),
        )
    return panel


def _command(path: str, method: str, options: dict[str, Any], reading: ReadOptions) -> str:
    definition = find_method(method)
    defaults = {name: option.default for name, option in options_of(definition).items()}
    defaults |= vars(ReadOptions()) | {"objects": "dark" if definition.is_formula else None}
    words = ["segtool", method, os.path.join(".", path) if path.startswith("-") else path]
    for name, value in (options | vars(reading)).items():
        if value != defaults[name]:
            flag = name.replace("_", "-")
            words += (
                [f"--{'' if value else 'no-'}{flag}"]
                if isinstance(value, bool)
                else [f"--{flag}", str(value)]
            )
    words += ["-o", f"{without_extension(os.path.basename(path))}-{method}.png"]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Quote a word for a shell, and escape the bytes that would not survive being copied."""
    if not re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", word):
        return shlex.quote(word)
    plain = set(range(32, 127)) - set(b"'\\")
    return "$'" + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in os.fsencode(word)) + "'"
