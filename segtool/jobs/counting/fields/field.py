"""A field: a plane in memory, or with `--3d` a stack of them, as a `Specimen`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from segtool.core.calibration import UNCALIBRATED
from segtool.jobs.counting.answers import are_dark, darkness, lies_in
from segtool.jobs.counting.columns import counted_columns
from segtool.jobs.counting.network.prediction import Counter, Sight
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.steps import formulas
from segtool.jobs.counting.steps.cells import grow_along, grow_by_distance
from segtool.jobs.counting.steps.debris import debris_sums
from segtool.jobs.counting.steps.framing import Framing
from segtool.jobs.counting.steps.labeled import Labeled, channel_of, stacked
from segtool.jobs.counting.steps.lettering import find_lettering
from segtool.jobs.counting.steps.marker_ink import find_dish_artifacts
from segtool.jobs.counting.steps.measuring import inner_sums
from segtool.jobs.counting.steps.spots import Spots, spot_places
from segtool.jobs.counting.steps.volume_labels import label_volume
from segtool.jobs.counting.subregions import Overlap, Subregions, overlap_of
from segtool.kernels.components import Components
from segtool.kernels.extents import label_areas
from segtool.kernels.medians import group_medians
from segtool.kernels.watershed import renumbered
from segtool.methods.result import InstanceMaps, MethodResult
from segtool.options.config import polarity_name
from segtool.pipeline.grouping import relabel_subset
from segtool.pipeline.joining import merge_slices
from segtool.pipeline.measuring import properties_of
from segtool.pipeline.result import Result, Table, concatenated

Segment = Callable[..., Result]  # `Planes.segment`, or its like


class Field(Labeled):
    def __init__(self, segment: Segment, indices: list[int], frames: list[Framing]) -> None:
        self._segment, self.indices, self._frames = segment, indices, frames
        self.subregions = Subregions.of_planes([frame.subregions for frame in frames])
        self._is_from_counter = False
        self.pages = [frame.page for frame in self._frames]
        self.tally: dict[str, int] = {}
        self.numbers: np.ndarray | None = None
        self._cells: np.ndarray | None = None

    def start_with(self, results: list[Result], labels: np.ndarray) -> None:
        self.results = [replace(each, layers={}) for each in results]  # which would go stale
        self.labels, self.aside = labels, np.zeros(labels.shape, np.int32)
        self.calibration = results[0].calibration or UNCALIBRATED

    def has_dark_objects(self, config: CountConfig) -> bool:
        return formulas.has_dark_objects(self.pages, config)

    def is_only_noise(self, config: CountConfig) -> bool:
        return all(formulas.is_only_noise(page, config) for page in self.pages)

    def threshold(self, config: CountConfig) -> None:
        pairs = zip(self.indices, self.pages, strict=True)
        results = [self._segment(index, page, config) for index, page in pairs]
        self.start_with(results, stacked([result.layers["objects"] for result in results]))

    def twin(self) -> "Field":
        """Return the same field, with no objects yet."""
        return Field(self._segment, self.indices, self._frames)

    def find_with(self, counter: Counter, config: CountConfig, sight: Sight | None = None) -> None:
        (index,), (page,) = self.indices, self.pages
        sight = sight or Sight.of(page, counter.in_color)
        mask, distance = counter.find(sight)
        dark = are_dark(darkness(sight.planes[0], mask, distance))
        found = MethodResult(
            mask != dark,
            None,
            {"objects": polarity_name(dark)},
            dark,
            chose_polarity=True,
            instance_maps=InstanceMaps(distance),
        )
        result = self._segment(index, page, config, found)
        self.start_with([result], result.layers["objects"][None])
        self._is_from_counter = True

    def add_missed(self, other: "Field") -> None:
        """Take over the objects of another answer that lie where this one has nothing."""
        is_missed = ~lies_in(other.labels, (self.labels > 0) | (self.aside > 0), 0.1)
        is_missed[0] = False
        if is_missed.any():
            is_new = is_missed[other.labels] & (self.labels == 0) & (self.aside == 0)
            labels = np.where(is_new, other.labels + self.count, self.labels)
            self.labels = renumbered(labels, np.arange(labels.max() + 1))

    def clear(self) -> None:
        self.labels[:] = 0

    def set_marks_aside(self, config: CountConfig, plain: CountConfig) -> None:
        for depth, frame in enumerate(self._frames):
            if config.is_in_dish and not config.keep_debris:
                self._set_ink_aside(depth, plain)
            elif not (config.is_in_dish or config.keep_lettering):
                self._set_lettering_aside(depth)
            self.results[depth].details.update(frame.details)
        if config.volume:
            self.labels = label_volume(self.labels, self.spacing, config)

    def set_bar_aside(self) -> None:
        for depth, frame in enumerate(self._frames):
            if frame.bar:
                self.aside[depth][frame.bar.slices] = self.aside.max() + 1
                self.tally["data_bar"] = 1

    def set_aside(self, reason: str, chosen: np.ndarray) -> None:
        if not chosen.any():
            return
        is_moved = np.append(False, chosen)[self.labels]
        self.aside[is_moved] = self.labels[is_moved] + self.aside.max()
        self.labels = np.append(0, np.cumsum(~chosen) * ~chosen).astype(np.int32)[self.labels]
        self.numbers = None if self.numbers is None else self.numbers[~chosen]
        self.tally[reason] = self.tally.get(reason, 0) + int(np.count_nonzero(chosen))

    def sizes(self) -> np.ndarray:
        return self.total()

    def debris_sums(self) -> tuple[Table, np.ndarray]:
        return debris_sums(self), self.largest_sections(self.labels)

    def inner_sums(self, config: CountConfig) -> Table:
        if isinstance(config.grow, str):
            channel = channel_of(self.pages, config.grow, "--grow")
            self._cells = grow_along(self, channel, self.results[0].details)
        elif config.grow:
            self._cells = grow_by_distance(self, config.grow)
        return inner_sums(self, self._cells, config)

    def find_spots(self, channel: str | int) -> Spots:
        values = channel_of(self.pages, channel, "--spots")
        owners = self.labels if self._cells is None else self._cells
        places = spot_places(owners, self.count, values)
        places = places[:, np.argsort(owners[*places], kind="stable")]
        return Spots(owners[*places], places, values[*places])

    def measure(self, config: CountConfig) -> Iterator[tuple[Table, np.ndarray]]:
        table = concatenated([self._sections(depth) for depth in range(len(self.pages))])
        is_at_side, pages = table["touches_border"], np.array(self.indices) + 1
        depths, owners = table["page"], table["object"] - 1
        if config.volume:
            is_at_side = np.bincount(owners, is_at_side, self.count) > 0
            table["touches_border"] |= (depths == 0) | (depths == pages.size - 1)
            table = merge_slices(table, owners, depths, self.calibration.z_spacing)
            inside = self.labels > 0
            table["median_gray"] = group_medians(
                self.labels[inside] - 1, self.gray[inside], self.count
            )
            depths = depths[np.unique(owners, return_index=True)[1]]
        yield table | {"page": pages[depths]}, is_at_side

    def overlap(self, subregions: Subregions) -> Overlap:
        numbers = [
            subregions.numbers(page.box, frame.subregions)
            for page, frame in zip(self.pages, self._frames, strict=True)
        ]
        return overlap_of(self.labels, stacked(numbers), self.valid)

    def finish(self, numbers: np.ndarray, spots: Spots | None, config: CountConfig) -> list[Result]:
        layers = {
            "objects": np.insert(numbers[numbers > 0], 0, 0)[self.labels],
            "set_aside": self.aside,
        }
        if self._cells is not None:
            layers["cells"] = np.insert(numbers, 0, 0)[self._cells]
        for name, wanted in (("grow", config.grow), ("spots", config.spots)):  # for the overlay
            if isinstance(wanted, str | int):
                layers[f"{name}_channel"] = channel_of(self.pages, wanted, f"--{name}")
        if spots:
            layers["spots"] = np.zeros(self.labels.shape, np.bool_)
            layers["spots"][*spots.places] = True
        return [
            replace(
                result,
                mask=(self.labels[depth] > 0) == result.objects_are_white,
                layers={name: layer[depth] for name, layer in layers.items()},
                source=self.pages[depth],
            )
            for depth, result in enumerate(self.results)
        ]

    def _sections(self, depth: int) -> Table:
        """Measure the objects in one plane. For now, their `page` is its depth."""
        labels = self.labels[depth]
        present = np.flatnonzero(label_areas(labels)[1:]) + 1
        if present.size < labels.max():
            labels = relabel_subset(labels, present)
        table = counted_columns(properties_of(labels, self.pages[depth], self.calibration))
        return {"page": np.full(present.size, depth)} | table | {"object": present}

    def _set_lettering_aside(self, depth: int) -> None:
        page, labels = self.pages[depth], self.labels[depth]
        dark = not self.results[depth].objects_are_white
        if (printed := find_lettering(page.pixels, labels > 0, page.valid, dark)) is not None:
            is_letter = lies_in(labels, printed)
            self._tally_pixels(depth, "lettering", is_letter[labels])
            self.labels[depth] = renumbered(labels, np.arange(is_letter.size) * ~is_letter)

    def _set_ink_aside(self, depth: int, config: CountConfig) -> None:
        """Black ink makes colonies near it look faint, so it is painted out for a second look."""
        page, first, labels = self.pages[depth], self.results[depth], self.labels[depth]
        valid, dark = self.valid[depth], not first.objects_are_white
        marks = find_dish_artifacts(
            page.pixels, labels, valid, None if self._is_from_counter else dark
        )
        if self._is_from_counter:  # it sees dim colonies beside ink, and those of either polarity
            self.set_aside("marks", marks.objects)
            return
        if not marks.objects.any():
            return
        aside = np.append(False, marks.objects)[labels]
        painted = np.where(marks.pixels, marks.agar, page.pixels).astype(page.pixels.dtype)
        second = self._segment(
            self.indices[depth],
            replace(page, pixels=painted),
            replace(config, polarity=polarity_name(dark)),
        )
        labels = second.layers["objects"]
        is_mark = np.append(False, find_dish_artifacts(page.pixels, labels, valid, dark).objects)
        is_mark |= lies_in(labels, marks.pixels)
        labels = renumbered(labels, np.arange(is_mark.size) * ~is_mark)
        # What lay close to the ink has been painted out with it, and is tallied too.
        is_lost = ~np.append(True, marks.objects) & lies_in(
            self.labels[depth], marks.pixels & (labels == 0)
        )
        lost = is_lost[self.labels[depth]] & (labels == 0)
        self._tally_pixels(depth, "marks", aside | lost | is_mark[second.layers["objects"]])
        self.labels[depth], self.results[depth] = labels, second

    def _tally_pixels(self, depth: int, reason: str, pixels: np.ndarray) -> None:
        """In a volume the same marks show in every plane, so the fullest plane gives the tally."""
        if (marks := Components(pixels)).count:
            self.aside[depth] = marks.fill(
                np.arange(marks.count, dtype=np.int32) + self.aside.max() + 1
            )
            self.tally[reason] = max(self.tally.get(reason, 0), marks.count)
