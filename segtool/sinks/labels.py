"""`NAME.labels.tif`: an ImageJ stack, or an OME-TIFF if that is asked for or the planes need it."""

from typing import Any

import numpy as np

from segtool.errors import MAX_PIXELS, SegtoolError
from segtool.files.writers.base import Contents, Mask, NotKept, Writer
from segtool.files.writers.tiff.stack_axes import fits_imagej, imagej_order
from segtool.options.config import Config
from segtool.pipeline.result import Result
from segtool.pipeline.spool import Spool
from segtool.pipeline.tiles.lazy_images import LazyImage
from segtool.sinks.base import Context, FileSink, Names

LABELS_ENDING = ".labels.tif"


class LabelSink(FileSink):
    """The planes wait on disk, since their type depends on the largest label of them all."""

    layer = "objects"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._spool = Spool(context.destination.scratch)
        self._layers: dict[int, Any] = {}
        self._headers: dict[int, Mask] = {}
        self._shapes: set[tuple[int, ...]] = set()
        self._largest = 0

    @staticmethod
    def endings(config: Config, names: Names) -> list[str]:
        return [LABELS_ENDING] if config.labels else []

    def add(self, result: Result) -> None:
        labels = LazyImage.of(result.layers[self.layer])
        if labels.is_in_memory:
            self._spool[result.index] = np.asarray(labels)
        else:  # it is on disk already, but a long stack cannot keep a file open for each plane
            is_alone = self._context.names.pages == 1
            self._layers[result.index] = labels if is_alone else labels.copied_to(self._spool)
        self._shapes.add(labels.shape)
        self._largest = max(self._largest, int(labels.max()))
        self._headers[result.index] = Mask(
            np.empty(0), result.dpi, result.plane, result.calibration, result.scale
        )

    def close(self) -> list[NotKept]:
        from segtool.files.writers.tiff.imagej import ImageJLabelWriter
        from segtool.files.writers.tiff.ome import OmeTiffWriter, needs_pyramids

        context, planes = self._context, [frame.plane for frame in self._context.frames]
        is_one_stack = fits_imagej(planes, self._shapes)
        order = imagej_order(planes) if is_one_stack else range(len(planes))
        is_asked = context.config.format == "ome-tiff" and needs_pyramids(context.frames)
        is_huge = any(height * width > MAX_PIXELS for height, width in self._shapes)
        is_imagej = is_one_stack and not (is_asked or is_huge)
        file = context.destination.open(*self._endings)
        contents = Contents(
            [context.frames[index] for index in order],
            context.input,
            scratch=context.destination.scratch,
        )
        writer: Writer = (
            ImageJLabelWriter(file, contents, self._largest)
            if is_imagej
            else OmeTiffWriter(file, contents)
        )
        if self._largest > np.iinfo(np.uint32).max:
            raise SegtoolError("its labels have more than 32 bits; number them afresh", "too-large")
        dtype = np.uint16 if self._largest <= np.iinfo(np.uint16).max else np.uint32
        for index in order:
            labels = self._layers[index] if index in self._layers else self._spool[index]
            writer.add(self._headers[index]._replace(pixels=labels.astype(dtype)))
        losses = writer.close()
        context.destination.finish(file)
        return [each._replace(page=order[each.page]) for each in losses]
