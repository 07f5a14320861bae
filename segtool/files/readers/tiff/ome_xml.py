"""The header of an OME-TIFF, cut down to the planes that this one file holds."""

import math
from typing import NamedTuple
from xml.etree import ElementTree

from segtool.core.calibration import Calibration, converted, unit_name

_MOST_PLANES = 10_000_000  # in all files of a series; tifffile makes a list of them


class OmeImage(NamedTuple):
    calibration: Calibration | None
    channel_names: list[str | None]
    is_split: bool  # other files hold some of its planes
    warnings: tuple[str, ...]


def own_part(xml: str, file_name: str) -> tuple[str, list[OmeImage]]:
    """Return a header that names no other file, and the images that it describes.

    Raises ValueError if the header cannot be used.
    """
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise ValueError("it is not well-formed XML") from error
    named = {
        uuid.text: uuid.get("FileName", "") for uuid in root.iterfind(".//{*}TiffData/{*}UUID")
    }
    own = {root.get("UUID")} & named.keys() or {
        # Without an identity of its own, a file goes by its name, and it may have been renamed.
        uuid
        for uuid, name in named.items()
        if name.lower() == file_name.lower() or len(named) == 1
    }
    images = []
    for image in root.findall("{*}Image"):
        pixels = image.find("{*}Pixels")
        references = [] if pixels is None else pixels.findall("{*}TiffData")
        for data in references:
            for uuid in data.findall("{*}UUID"):
                data.remove(uuid)
                if uuid.text not in own and pixels is not None:
                    pixels.remove(data)
        if pixels is None or not (kept := pixels.findall("{*}TiffData")):
            root.remove(image)
            continue
        counts = [int(data.get(name, 0)) for data in kept for name in ("PlaneCount", "NumPlanes")]
        if (
            max(math.prod(int(pixels.get(f"Size{axis}", 1)) for axis in "TZC"), *counts)
            > _MOST_PLANES
        ):
            raise ValueError("it lists too many planes")
        images.append(_image(pixels, is_split=len(kept) < len(references)))
    if not images:
        raise ValueError("it describes no plane of this file, and other files are not opened")
    return ElementTree.tostring(root, encoding="unicode"), images


def _image(pixels: ElementTree.Element, is_split: bool) -> OmeImage:
    unit = unit_name(pixels.get("PhysicalSizeXUnit", "µm"))
    given = [pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"]
    x, y, z = (
        converted(size, pixels.get(f"PhysicalSize{axis}Unit", "µm"), unit)
        for axis, size in zip("XYZ", given, strict=True)
    )
    warnings = tuple(
        f"its pixel size along {axis} cannot be used"
        for axis, text, size in zip("XYZ", given, (x, y, z), strict=True)
        if text is not None and size is None
    )
    interval = pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")
    names = [
        channel.get("Name")
        for channel in pixels.iterfind("{*}Channel")
        for _ in range(2 if channel.get("SamplesPerPixel") == "2" else 1)
    ]
    return OmeImage(Calibration.of(x, y, z, unit, *interval), names, is_split, warnings)
