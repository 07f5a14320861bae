"""The options of `count`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

from segtool.core.channels import parse_channel
from segtool.errors import UsageError
from segtool.jobs.counting.conditions import Condition
from segtool.jobs.counting.diameters import Diameter, parse_diameter
from segtool.jobs.counting.metadata import NamePattern, parse_name_pattern
from segtool.options.config import COUNTING, GROUPS, MASK, OUTPUT, Config, option
from segtool.options.option import Use

if TYPE_CHECKING:
    from segtool.jobs.counting.label_sources import LabelSource

SELECTING = "What is counted"
DISH = "dish"  # as a region, it is found in each page


def is_region_in_words(given: object) -> bool:
    """Return whether `--roi` is "dish" or a rectangle, and so no path."""
    return isinstance(given, str) and bool(re.fullmatch(r"dish|[-\d. ]+(,[-\d. ]+)+", given))


def _load_model(path: object) -> object:
    from segtool.jobs.counting.network.model_file import load_any_model

    return load_any_model(path)


def _parse_growth(given: object) -> float | str:
    """A number is a distance, and anything else is a channel."""
    text = str(given).strip()
    try:
        distance = float(text)
    except ValueError:
        distance = None
    if isinstance(given, bool) or not text or not (distance is None or 0 < distance <= 1000):
        raise UsageError(
            f"--grow must be a distance above 0 and up to 1000 pixels, or a channel such as c2, "
            f"not {given!r}"
        )
    return distance or text


def _parse_spots(given: object) -> str | int:
    try:
        return parse_channel(given)
    except UsageError:
        raise UsageError(f"--spots must be a channel's number or name, not {given!r}") from None


# fmt: off
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountConfig(Config):
    command: ClassVar[str] = "count"
    uses: ClassVar[tuple[Use, ...]] = ("objects", "batches")
    headings: ClassVar[tuple[str, ...]] = (MASK, *GROUPS[:-3], SELECTING, *GROUPS[-3:])
    variants: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "polarity": {"help": "Whether objects are darker or brighter than the background."},
        "split": {"default": True, "help": "Split touching objects."},
        "roi": {
            "help": "Count only inside a region: a mask, an ImageJ ROI or GeoJSON file, a folder "
            "with one for each image, a rectangle X,Y,WIDTH,HEIGHT in pixels, or `dish` for the "
            "inside of a Petri dish.",
            "metavar": "REGION", "is_literal": is_region_in_words,
        },
        "format": {
            "help": "With ome-tiff, write the labels as a tiled pyramid, for QuPath and napari.",
            "choices": ("ome-tiff",), "unset": "an ImageJ stack",
        },
        "model": {"help": "Use this model from `segtool train`.", "convert": _load_model},
        "volume": {"help": "Count and split the objects of a Z stack in 3-D."},
        "output": {"default": "counted", "help": "The folder for the results."},
    }

    method: str = "blobs"
    keep: Condition | None = option(
        str, None, SELECTING,
        'Count only the objects for which this holds, as in "area > 50 and circularity > 0.6".',
        convert=partial(Condition, "--keep"), metavar="CONDITION", unset="",
    )
    keep_debris: bool = option(
        bool, False, SELECTING, "Also count what looks like debris, or like marks on a dish.",
    )
    keep_lettering: bool = option(
        bool, False, SELECTING, "Also count in data bars, and count lettering and scale bars.",
    )
    from_labels: LabelSource | None = option(
        str, None, SELECTING,
        "Measure these labels and keep their numbers. Give a file, or a folder with one for each "
        "image.",
        is_path=True, metavar="LABELS", convert=lambda path_or_array: path_or_array,
    )
    positive: Condition | None = option(
        str, None, COUNTING,
        'Mark the objects for which this holds, as in "mean_c2 > 30", and give their percentage.',
        convert=partial(Condition, "--positive"), metavar="CONDITION", unset="",
    )
    grow: float | str | None = option(
        str, None, COUNTING,
        "Grow cells from the objects: by N pixels, or along a channel of cell bodies or membranes, "
        "given by its name or as c1, c2 and so on.",
        convert=_parse_growth, metavar="N|CHANNEL", unset="",
    )
    spots: str | int | None = option(
        str, None, COUNTING,
        "Count the foci of this channel in each object, or with --grow in each cell.",
        convert=_parse_spots, metavar="CHANNEL", unset="",
    )
    outlines: str | None = option(
        str, None, OUTPUT, "Write the outlines, as GeoJSON for QuPath or as ROIs for Fiji.",
        choices=("geojson", "imagej"), unset="", scope="files",
    )

    network: bool = option(
        bool, None, MASK,
        "Find the objects with count's own network, and check them against blobs. That is the "
        "default, unless --method, --3d, --whole-stack or a model of masks is given.",
    )
    diameter: Diameter | None = option(
        str, None, MASK,
        "The typical diameter of the objects, or the width of long ones: in pixels, or with a unit "
        "as in 12um.",
        convert=parse_diameter, metavar="SIZE",
    )
    metadata: NamePattern | None = option(
        str, None, OUTPUT,
        'Make columns from the names of the files, as in "{plate}_{well}_*".',
        convert=parse_name_pattern, metavar="PATTERN", unset="", scope="run",
    )

    def completed(self, pools: bool) -> Self:
        if self.conditions or self.metadata:
            from segtool.jobs.counting.columns import check_new_names, possible_columns

            check_new_names(self.metadata.names if self.metadata else ())
            known = possible_columns(self)
            for each in self.conditions:
                each.check([name for name in known if each is self.keep or name != "positive"])
        # Empty planes must stay empty, or their noise would join the objects.
        whole_stack = self.whole_stack or (self.volume and pools)
        settled = replace(self, measure=True, labels=True, whole_stack=whole_stack)
        return replace(settled, network=settled._uses_network())

    def _uses_network(self) -> bool:
        rivals = {
            f"--method {self.method}": self.method != "blobs",
            "a model of masks": self.model is not None,
            "--3d": self.volume,
            "--whole-stack": self.whole_stack,
            "--from-labels": self.from_labels is not None,
            "--no-network": self.network is False,
        }
        needs = {"--network": self.network, "--diameter": self.diameter, "this model": self.counter}
        rival, need = (next(filter(each.get, each), None) for each in (rivals, needs))
        if rival and need:
            raise UsageError(f"{need} is for count's own network, and {rival} is not; "
                "leave one of them out")
        return bool(need or not (rival or self.names_method))

    @property
    def model(self) -> Any:
        return None if self.counter else super().model

    @property
    def counter(self) -> Any:
        """The `--model`, if it is from `train --for count`."""
        model = self.parameters.get("model")
        return model if model and model.network == "counter" else None

    @property
    def conditions(self) -> list[Condition]:
        return [each for each in (self.positive, self.keep) if each]

    @property
    def obstacles(self) -> dict[str, bool]:
        return {"--from-labels": self.from_labels is not None} | super().obstacles | {
            "--roi dish": self.is_in_dish,
            "--grow along a channel": isinstance(self.grow, str),
        }

    def columns_from_name(self, path: str) -> dict[str, str]:
        if not self.metadata:
            return {}
        return dict.fromkeys(self.metadata.names, "") | self.metadata.values(path)

    @property
    def is_in_dish(self) -> bool:
        return isinstance(self.roi, str) and self.roi == DISH
# fmt: on
