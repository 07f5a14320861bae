"""Small files in the formats of microscopes, for the tests and the fuzzer."""

import gzip
import struct
import tempfile
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

VOLUME = np.random.default_rng(2).integers(0, 3000, (2, 3, 10, 12), np.uint16)


def mrc(data=VOLUME[0]):
    mrcfile = pytest.importorskip("mrcfile")
    with tempfile.TemporaryDirectory() as folder:
        with mrcfile.new(path := Path(folder, "a.mrc"), data) as file:
            file.voxel_size = 1.5, 2.5, 4
            file.header.label = b""  # it holds the time
        return path.read_bytes()


def nifti(version=1, slope=None):
    nibabel = pytest.importorskip("nibabel")
    image = (nibabel.Nifti1Image, nibabel.Nifti2Image)[version - 1](VOLUME.T, np.eye(4))
    image.header.set_zooms((1.5, 2.5, 4, 30))
    image.header.set_xyzt_units("micron", "msec")
    image.header.set_slope_inter(slope, slope and 7)
    return image.to_bytes()


def gzipped(data):
    return gzip.compress(data, mtime=0)


def lif(dimensions=(1, 2, 3)):
    """One image with the axes C, Z, Y and X, after Leica's description of version 2."""
    strides = dict(zip("CZYX", VOLUME.strides, strict=True))
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" NameOfMeasuredQuantity=""'
        f' Min="0" Max="65535" Unit="" LUTName="Gray" IsLUTInverted="0" BitInc="0" '
        f'BytesInc="{n * strides["C"]}"/>'
        for n in range(2)
    )
    axes = "".join(
        f'<DimensionDescription DimID="{n}" NumberOfElements="{size}" Origin="0" Unit="m" '
        f'Length="{step * (size - 1)}e-6" BitInc="0" BytesInc="{strides[axis]}"/>'
        for n, axis, size, step in zip(dimensions, "XYZ", (12, 10, 3), (1.5, 2.5, 4), strict=True)
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="a" UniqueID="0"><Children>'
        '<Element Name="one" UniqueID="1"><Data><Image><ImageDescription>'
        f"<Channels>{channels}</Channels><Dimensions>{axes}</Dimensions></ImageDescription></Image>"
        f'</Data><Memory Size="{VOLUME.nbytes}" MemoryBlockID="MemBlock_1"/></Element></Children>'
        "</Element></LMSDataContainerHeader>"
    )
    name = "MemBlock_1".encode("utf-16-le")
    head = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, len(name) + 14, 0x2A, VOLUME.nbytes, 0x2A, len(name) // 2)
    return head + block + name + VOLUME.tobytes()


def czi(
    compression=0, scenes=1, skip=lambda scene, c, tile: False, gap=0, channel_axis="C", more_xml=""
):
    """Each plane is a mosaic of two tiles, after Zeiss's description of the format."""

    def segment(name, content):
        return struct.pack("<16sqq", name, len(content), len(content)) + content

    data, entries = bytearray(32 + 512), []
    for scene, c, z, tile in np.ndindex(scenes, 2, 3, 2):
        if skip(scene, c, tile):
            continue
        place = {
            "X": ((6 + gap) * tile - 5, 6),
            "Y": (9, 10),
            "Z": (z, 1),
            channel_axis: (c, 1),
            "S": (scene, 1),
            "M": (tile, 1),
        }
        entry = struct.pack("<2siqiiBB4si", b"DV", 1, len(data), 0, compression, 0, 0, b"", 6)
        for axis, (start, size) in place.items():
            entry += struct.pack("<4siifi", axis.encode(), start, size, 0, size)
        pixels = (VOLUME[c, z, :, 6 * tile : 6 * tile + 6] + scene).tobytes()
        if compression:
            pixels = b"\3\1\1" + imagecodecs.zstd_encode(pixels[::2] + pixels[1::2])
        head = struct.pack("<iiq", 0, 0, len(pixels)) + entry.ljust(240, b"\0")
        data += segment(b"ZISRAWSUBBLOCK", head + pixels)
        entries.append(entry)
    directory = len(data)
    data += segment(b"ZISRAWDIRECTORY", struct.pack("<i124x", len(entries)) + b"".join(entries))
    steps = "".join(
        f'<Distance Id="{axis}"><Value>{step}e-6</Value></Distance>'
        for axis, step in zip("XYZ", (1.5, 2.5, 4), strict=True)
    )
    scaling = f"<Scaling><Items>{steps}</Items></Scaling>"
    xml = f"<ImageDocument><Metadata>{scaling}{more_xml}</Metadata></ImageDocument>".encode()
    header = struct.pack("<4i32siqqiq", 1, 0, 0, 0, b"", 0, directory, len(data), 0, 0)
    data[: 32 + 512] = segment(b"ZISRAWFILE", header.ljust(512, b"\0"))
    return bytes(data + segment(b"ZISRAWMETADATA", struct.pack("<ii248x", len(xml), 0) + xml))


def ome_zarr(path, version="0.5"):
    zarr = pytest.importorskip("zarr")
    group = zarr.create_group(str(path), zarr_format=3 if version == "0.5" else 2)
    levels = []
    for level, step in enumerate((1, 2)):
        group.create_array(str(level), data=VOLUME[..., ::step, ::step], chunks=(1, 2, 4, 4))
        scale = {"type": "scale", "scale": [1, 4, 2.5 * step, 1.5 * step]}
        levels.append({"path": str(level), "coordinateTransformations": [scale]})
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    about = {"multiscales": [{"axes": axes, "datasets": levels}], "version": version}
    group.attrs.update({"ome": about} if version == "0.5" else about)
    return path
