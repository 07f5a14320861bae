"""Runs several methods on the same pages, for `segtool compare`."""

import os
import shlex
import time
from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from segtool.batch.inputs import Input
from segtool.batch.naming import without_extension
from segtool.batch.pairing import images_in, pair_by_name
from segtool.batch.report import describe_threshold
from segtool.errors import SegtoolError, UsageError
from segtool.files.frame import Reading
from segtool.files.masks import read_masks
from segtool.files.reader import read_pages
from segtool.methods import find_method
from segtool.pipeline import segment
from segtool.scoring.metrics import evaluate
from segtool.views.panels import Comparison, Panel, as_png, error_png, for_display

SPREAD = "auto,otsu,cross-entropy,triangle,otsu2d,water-flow,sauvola"


class Candidate(NamedTuple):
    """A method and its options, written `sauvola:window=51:k=0.3`."""

    label: str
    method: str
    options: dict[str, Any]


def parse_candidates(text: str) -> list[Candidate]:
    candidates = []
    for label in filter(None, map(str.strip, text.split(","))):
        name, *pairs = label.split(":")
        method = find_method(name)
        types = {option.name: option.type for option in method.options + method.shared}
        options: dict[str, Any] = {}
        for key, _, value in (pair.partition("=") for pair in pairs):
            kind = types.get(key := key.replace("-", "_"), str)
            try:
                options[key] = (
                    {"": True, "true": True, "false": False}[value] if kind is bool else kind(value)
                )
            except (ValueError, KeyError):
                raise UsageError(f"-m {label}: {value!r} is not a value for {key}") from None
        if options:
            method.settings(options)
        candidates.append(Candidate(label, method.name, options))
    if not candidates:
        raise UsageError("-m names no method; give a list such as otsu,sauvola")
    return candidates


def find_truths(inputs: list[Input], truth: str) -> dict[str, str]:
    """The truth of each input that has one."""
    found = images_in(truth)
    if len(inputs) == 1 and not os.path.isdir(truth):
        return {inputs[0].path: truth}
    return {item.path: real.path for item, real in pair_by_name(inputs, found)[0]}


def compare_file(
    path: str, candidates: list[Candidate], reading: Reading, objects: str | None, truth: str | None
) -> Iterator[Comparison]:
    truths = read_masks(truth) if truth else repeat(None)
    try:
        for page in read_pages(path, reading):
            pixels, real = page.pixels, next(truths, None)
            title = path if page.number == 1 else f"{path}, page {page.number}"
            comparison = Comparison(
                title, (pixels.shape[1], pixels.shape[0]), as_png(for_display(pixels))
            )
            if truth and (real is None or real.shape != pixels.shape):
                comparison.failure, real = (
                    f"{title}: its truth, {truth}, has another size or fewer pages",
                    None,
                )
            tone = objects or segment(pixels).details.get("objects", "dark")
            comparison.panels = [_panel(path, pixels, c, reading, tone, real) for c in candidates]
            yield comparison
    except SegtoolError as error:
        yield Comparison(path, failure=str(error))


def _panel(
    path: str,
    pixels: np.ndarray,
    candidate: Candidate,
    reading: Reading,
    objects: str,
    truth: np.ndarray | None,
) -> Panel:
    options = {"objects": objects} | candidate.options
    panel = Panel(candidate.label, _command(path, candidate.method, options, reading))
    try:
        segment(pixels, candidate.method, **options)  # so that the time leaves out loading kernels
        start = time.perf_counter()
        result = segment(pixels, candidate.method, **options)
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
            *(w["code"] for w in result.warnings),
        ]
    )
    panel.mask = as_png(result.mask)
    if truth is not None:
        panel.scores, panel.errors = (
            evaluate(result.mask, truth, objects),
            error_png(result.mask, truth, objects),
        )
    return panel


def _command(path: str, method: str, options: dict[str, Any], reading: Reading) -> str:
    definition = find_method(method)
    defaults = {
        option.name: option.default for option in definition.options + definition.shared
    } | vars(Reading())
    words = ["segtool", method, os.path.join(".", path) if path.startswith("-") else path]
    for name, value in (options | vars(reading)).items():
        if value != defaults[name]:
            flag = name.replace("_", "-")
            words += (
                [f"--{'' if value else 'no-'}{flag}"]
                if isinstance(value, bool)
                else [f"--{flag}", str(value)]
            )
    return shlex.join([*words, "-o", f"{without_extension(os.path.basename(path))}-{method}.png"])
