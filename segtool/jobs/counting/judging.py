"""Weighs the counter's answer against that of `blobs`, takes one, and says how sure it is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from segtool.jobs.counting import answers
from segtool.jobs.counting.fields.field import Field
from segtool.jobs.counting.finding import find_objects
from segtool.jobs.counting.network.prediction import Counter, Sight
from segtool.jobs.counting.network.sizing import zoom_for
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.slides.slide import Slide
from segtool.methods.diagnostics import warning_of
from segtool.pipeline.preparing import calibration_of
from segtool.pipeline.result import Result

_SMALLEST_SIDE = 16  # pixels: a network has nothing to go by in less


class _Verdict(NamedTuple):
    fields: Sequence[Field]  # with the answer that is taken
    counter: Counter | None  # if that is the counter's
    diameter: float = 0
    agreement: float | None = None  # if there were two answers

    def record_in(self, result: Result, config: CountConfig) -> None:
        result.details["found_by"] = "counter" if self.counter else "blobs"
        if self.agreement is None:
            return
        result.details.update(diameter=round(self.diameter, 1), agreement=round(self.agreement, 3))
        if self.agreement < answers.UNCERTAIN:
            message = answers.uncertainty(self.agreement, self.diameter, config)
            others = [each for each in result.warnings if each["code"] != "uncertain"]
            result.warnings[:] = [*others, warning_of("uncertain", message)]


def weigh_answers(field: Field, config: CountConfig) -> Field:
    """Return the field with the better answer."""
    verdict = _judge([field], config)
    verdict.record_in(verdict.fields[0].results[0], config)
    return verdict.fields[0]


def weigh_on_windows(slide: Slide, config: CountConfig) -> None:
    """Let the busiest windows of a slide set up the counter, and check it."""
    verdict = _judge(slide.windows(), config, prefers_counter=True)
    find_objects(slide, config, verdict.counter)
    verdict.record_in(slide.results[0], config)


def _judge(fields: Sequence[Field], config: CountConfig, prefers_counter: bool = False) -> _Verdict:
    """Where `blobs` finds the counter's objects, its outlines are finer and it sees small ones.

    On a slide the counter is preferred, since the glass around a tissue does not sway it.
    """
    sights = [Sight.of(field.pages[0], answers.sees_color(config)) for field in fields]
    if not config.counter and all(map(_is_mask, sights)):
        return _Verdict(_by_blobs(fields, config), None)
    counted = _CountersAnswer(fields, sights, config)
    if config.counter:
        return counted.taken(counted.second_look())
    if not prefers_counter and (wholes := counted.wholes_from_afar()):
        return wholes
    own = counted.polarity
    others = _by_blobs(fields, replace(config, polarity=config.polarity or own))
    if config.polarity and own != config.polarity:  # the user wants other objects
        return _Verdict(others, None)
    if all(map(_is_blank, others)) and not (own and any(map(answers.has_color_contrast, sights))):
        return counted.replaced_by(_by_blobs(fields, config) if own else others, 1.0)
    pairs = [(a.labels[0], b.labels[0]) for a, b in zip(others, fields, strict=True)]
    if any(answers.has_a_mesh(*pair, counted.diameter) for pair in pairs):
        return counted.taken(counted.second_look())
    return _by_agreement(counted, others, pairs, prefers_counter)


class _CountersAnswer:
    """Sets up the counter for some fields, and puts its objects into them."""

    def __init__(self, fields: Sequence[Field], sights: list[Sight], config: CountConfig) -> None:
        self.fields, self.sights, self.config = fields, sights, config
        sizes = calibration_of(fields[0].pages[0], config)
        self.counter, self.diameter, self._larger = answers.set_up_counter(sights, sizes, config)
        for field, sight in zip(fields, sights, strict=True):
            find_objects(field, config, self.counter, sight=sight)
        self._fullest = fullest = max(fields, key=lambda field: field.count)
        self.polarity = fullest.results[0].polarity if fullest.count else None

    def taken(self, agreement: float) -> _Verdict:
        return _Verdict(self.fields, self.counter, self.diameter, agreement)

    def replaced_by(self, others: Sequence[Field], agreement: float) -> _Verdict:
        return _Verdict(others, None, self.diameter, agreement)

    def second_look(self) -> float:
        """Return how far the counter agrees with itself."""
        return answers.agreement_of(
            [
                answers.second_look(
                    self.counter, sight, field.labels[0], field.aside[0], self.config
                )
                for field, sight in zip(self.fields, self.sights, strict=True)
            ]
        )

    def wholes_from_afar(self) -> _Verdict | None:
        """Return the answer of `blobs`, if the counter has only found specks on its objects."""
        if self._larger <= answers.FAR_LARGER * self.diameter:
            return None
        (plain,), coarse = _by_blobs(self.fields, self.config), self._fullest.twin()
        counter = self.counter._replace(zoom=zoom_for(self._larger))
        find_objects(coarse, self.config, counter, sight=self.sights[0])
        if not answers.are_wholes(plain.labels, self._fullest.labels, coarse.labels):
            return None
        agreement = answers.agreement_of([(plain.labels[0], coarse.labels[0])])
        return _Verdict([plain], None, self._larger, agreement)


def _by_agreement(
    counted: _CountersAnswer, others: list[Field], pairs: list[answers.Pair], prefers_counter: bool
) -> _Verdict:
    """Choose between two answers that both have a claim, by the objects that they share."""
    match, has_objects = answers.match_of(pairs), bool(counted.polarity)
    if has_objects and match.f1 < answers.SAME_OBJECTS and not prefers_counter:
        pair = answers.with_smaller_kind(
            counted.counter, counted.sights[0], *pairs[0], counted.diameter
        )
        match = answers.match_of([pair])
    # If `blobs` has all of the counter's objects, a second look cannot tell who is right.
    has_all = match.of_second >= answers.NEARLY_ALL or answers.has_all_dots(*pairs[0])
    is_alike = match.f1 >= answers.SAME_OBJECTS
    is_settled = match.f1 >= answers.UNCERTAIN or has_all
    if not has_objects or (not prefers_counter and (is_alike or has_all)):
        if not counted.config.polarity:
            for other, field in zip(others, counted.fields, strict=True):
                other.add_missed(field)
        again = counted.second_look() if is_alike and not is_settled else 0
        return counted.replaced_by(others, max(match.f1, again))
    again = 0 if is_settled else counted.second_look()
    if match.of_first >= answers.NEARLY_ALL and 0 < again < answers.SHAKY and not prefers_counter:
        return counted.replaced_by(others, match.f1)  # what only the counter has is unsure
    return counted.taken(max(match.f1, again))


def _by_blobs(fields: Sequence[Field], config: CountConfig) -> list[Field]:
    twins = [field.twin() for field in fields]
    for twin in twins:
        find_objects(twin, config)
    return twins


def _is_mask(sight: Sight) -> bool:
    """Return whether an image has only two values, or is too small to be more than that."""
    gray = sight.planes[0]
    return min(gray.shape) < _SMALLEST_SIDE or not ((gray > gray.min()) & (gray < gray.max())).any()


def _is_blank(field: Field) -> bool:
    return any(warning["code"] == "blank" for warning in field.results[0].warnings)
