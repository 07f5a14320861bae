"""Finds a specimen's objects with a method or with the counter, and sets aside what is none."""

from dataclasses import replace
from typing import Any

from segtool.jobs.counting.network.prediction import Counter
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.specimen import Specimen
from segtool.jobs.counting.steps.debris import classify_debris
from segtool.methods import find_method
from segtool.methods.diagnostics import warning_of
from segtool.options.config import polarity_name

_CAPTION = 12  # letters: no more than these need no warning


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
