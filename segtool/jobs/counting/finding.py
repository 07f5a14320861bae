"""Finds a specimen's objects: with a method, or with the counter and `blobs` against each other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from segtool.jobs.counting import answers
from segtool.jobs.counting.fields.field import Field
from segtool.jobs.counting.network.prediction import Counter, Sight
from segtool.jobs.counting.network.sizing import zoom_for
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.slides.slide import Slide
from segtool.jobs.counting.specimen import Specimen
from segtool.jobs.counting.steps.debris import classify_debris
from segtool.methods import find_method
from segtool.methods.diagnostics import warning_of
from segtool.options.config import polarity_name
from segtool.pipeline.preparing import calibration_of
from segtool.pipeline.result import Result

_CAPTION = 12  # letters: no more than these need no warning
_SMALLEST_SIDE = 16  # pixels: a network has nothing to go by in less


def find_objects(
    specimen: Specimen, config: CountConfig, counter: Counter | None = None, **known: Any
) -> None:
    """Threshold and split, and set aside what is no object."""
    # The region is in the pages already, and the filters come later so that they are tallied.
    plain = replace(config, roi=None, min_size=0, max_size=None, clear_border=False, measure=False)
    is_formula = find_method(config.method).is_formula
    if is_formula and not config.polarity:
        plain = replace(plain, polarity=polarity_name(specimen.has_dark_objects(plain)))
    if counter:
        specimen.find_with(counter, plain, **known)
    else:
        specimen.threshold(plain)
    if is_formula and config.method != "fixed" and specimen.is_only_noise(plain):
        specimen.clear()
        warnings = specimen.results[0].warnings
        warnings[:] = [warning for warning in warnings if warning["code"] != "blank"]
        message = "nothing stands out from the noise, so no object is counted"
        warnings.append(warning_of("blank", message))
    specimen.set_marks_aside(config, plain)
    if not config.keep_debris and specimen.sizes().size:
        specimen.set_aside("debris", classify_debris(*specimen.debris_sums()))
    specimen.set_bar_aside()
    if specimen.tally.get("lettering", 0) > max(specimen.sizes().size, _CAPTION):
        message = "most of what was found lies in rows, and was taken for lettering"
        advice = "if those are objects, run `segtool count` with --keep-lettering"
        specimen.results[0].warnings.append(warning_of("left-out", f"{message}; {advice}"))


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
    sizes = calibration_of(fields[0].pages[0], config)
    counter, diameter, larger = answers.set_up_counter(sights, sizes, config)
    for field, sight in zip(fields, sights, strict=True):
        find_objects(field, config, counter, sight=sight)
    verdict, fullest = _Verdict(fields, counter, diameter), max(fields, key=lambda f: f.count)

    def second_look() -> float:
        pairs = zip(fields, sights, strict=True)
        return answers.agreement_of(
            [answers.second_look(counter, s, f.labels[0], f.aside[0], config) for f, s in pairs]
        )

    if config.counter:
        return verdict._replace(agreement=second_look())
    if larger > answers.FAR_LARGER * diameter and not prefers_counter:
        (plain,), coarse = _by_blobs(fields, config), fullest.twin()
        find_objects(coarse, config, counter._replace(zoom=zoom_for(larger)), sight=sights[0])
        if answers.are_wholes(plain.labels, fullest.labels, coarse.labels):
            return _Verdict(
                [plain], None, larger, answers.agreement_of([(plain.labels[0], coarse.labels[0])])
            )
    own = fullest.results[0].polarity if fullest.count else None
    others = _by_blobs(fields, replace(config, polarity=config.polarity or own))
    if config.polarity and own != config.polarity:  # the user wants other objects
        return _Verdict(others, None)
    if all(map(_is_blank, others)) and not (own and any(map(answers.has_color_contrast, sights))):
        return _Verdict(_by_blobs(fields, config) if own else others, None, diameter, 1.0)
    pairs = [(a.labels[0], b.labels[0]) for a, b in zip(others, fields, strict=True)]
    if any(answers.has_a_mesh(*pair, diameter) for pair in pairs):
        return verdict._replace(agreement=second_look())
    match = answers.match_of(pairs)
    if own and match.f1 < answers.SAME_OBJECTS and not prefers_counter:
        match = answers.match_of(
            [answers.with_smaller_kind(counter, sights[0], *pairs[0], diameter)]
        )
    # If `blobs` has all of the counter's objects, a second look cannot tell who is right.
    has_all = match.of_second >= answers.NEARLY_ALL or answers.has_all_dots(*pairs[0])
    if not own or (not prefers_counter and (match.f1 >= answers.SAME_OBJECTS or has_all)):
        for other, field in [] if config.polarity else zip(others, fields, strict=True):
            other.add_missed(field)
        is_settled = match.f1 >= answers.UNCERTAIN or match.f1 < answers.SAME_OBJECTS or has_all
        return _Verdict(
            others, None, diameter, match.f1 if is_settled else max(match.f1, second_look())
        )
    again = 0 if match.f1 >= answers.UNCERTAIN or has_all else second_look()
    if match.of_first >= answers.NEARLY_ALL and 0 < again < answers.SHAKY and not prefers_counter:
        return _Verdict(others, None, diameter, match.f1)  # what only the counter has is unsure
    return verdict._replace(agreement=max(match.f1, again))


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
