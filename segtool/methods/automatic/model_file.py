"""A trained model, and its file: a ZIP archive of NumPy arrays, which can hold no code.

Every later release must open these files. `docs/training.md` describes the format.
"""

import hashlib
import io
import math
import os
import zipfile
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from segtool.errors import UsageError
from segtool.methods.automatic.layers import (
    INSTANCE_OUTPUTS,
    MASK_OUTPUTS,
    MAX_SHIFT,
    Architecture,
    LayerWeights,
    Shape,
    can_overflow,
    from_arrays,
    to_arrays,
)

FORMAT_VERSION = 1
COUNTER_VERSION = 2  # that of the models for `count`
BASE_CHANNELS = {"pages": 2, "objects": 6}  # the inputs that each built-in network has
MOST_CHANNELS = 16  # of an image
VERSION_KEY = "segtool_model_version"
_LARGEST_FILE = 1 << 24  # bytes, packed or not; a model has under one megabyte
_MOST_ARRAYS = 200
_WIDEST_LAYER = 128
_LARGEST_FACTOR = 64
_LARGEST_SCALE = 1e30
Check = Callable[[dict[str, np.ndarray]], Any]  # makes a model of the arrays of a file


class Model(NamedTuple):
    network: str  # "pages" or "objects": which inputs it starts from
    dark_input: bool  # the image is given to the network with dark objects
    white_objects: bool  # in the labels, and so in the masks
    factor: int  # by which images are downscaled
    channel: str  # that the examples were read with
    channel_count: int  # in each example
    sample_bytes: int  # of the examples' pixels
    value_range: np.ndarray  # the lowest and highest usual gray of the examples
    scales: np.ndarray  # the zero and the gain of each extra input channel
    layers: dict[str, LayerWeights]
    sha256: str = ""  # of its file

    @property
    def splits(self) -> bool:
        """Whether it has learned from numbered objects."""
        return len(self.layers["detail.head"].weight) == INSTANCE_OUTPUTS


_SCALARS = {
    "network": str, "dark_input": bool, "white_objects": bool, "factor": int, "channel": str,
    "channel_count": int, "sample_bytes": int,
}  # fmt: skip


def extra_channel_count(channel_count: int) -> int:
    """Count the gray, the texture and the color differences. The kernels take them in pairs."""
    return 2 + channel_count // 2 * 2


def encode_model(model: Model) -> bytes:
    """Return a model's file. It has no dates, so the same model gives the same bytes."""
    fields = {name: getattr(model, name) for name in (*_SCALARS, "value_range", "scales")}
    return encode_arrays({VERSION_KEY: FORMAT_VERSION} | fields | to_arrays(model.layers))


def encode_arrays(arrays: dict[str, Any]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, values in arrays.items():
            np.save(member := io.BytesIO(), values, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue())
    return content.getvalue()


def load_model(path: Any, check: Check | None = None) -> Any:
    """Read and check a model. The kernels trust its shapes and bounds, so all are checked here."""
    if hasattr(path, "layers"):
        return path
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"--model must be the path of a model file, not {type(path).__name__}")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise OSError(0, "it is not a plain file")
        with open(path, "rb") as file:
            return _decode(file.read(_LARGEST_FILE + 1), check or checked_model)
    except OSError as error:
        cause = f"it cannot be read ({error.strerror}); check the path"
    except UsageError as error:
        cause = str(error)
    raise UsageError(f"model {os.fspath(path)}: {cause}", "bad-model")


@lru_cache(maxsize=4)
def _decode(data: bytes, check: Check) -> Any:
    try:
        require(len(data) <= _LARGEST_FILE, "it is too large")
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            arrays = _read_arrays(archive)
        model = check(arrays)
    except UsageError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise UsageError(
            f"it is damaged, or is not a segtool model ({cause}); give a file that `segtool train` "
            "wrote"
        ) from None
    return model._replace(sha256=hashlib.sha256(data).hexdigest())


def require(condition: object, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def _read_arrays(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    """Read the arrays. Unlike `np.load`, this allocates nothing on a header's word."""
    members, arrays = archive.infolist(), {}
    require(len(members) <= _MOST_ARRAYS, "it has too many arrays")
    require(sum(each.file_size for each in members) <= _LARGEST_FILE, "its arrays are too large")
    for member in members:
        require(
            member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
            "its compression is unknown",
        )
        with archive.open(member) as packed:
            file = io.BytesIO(packed.read(member.file_size + 1))
        require(np.lib.format.read_magic(file) == (1, 0), "an array has an unknown format")
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(file)
        require(dtype.kind in "biufU", "an array holds neither numbers nor text")
        values = np.frombuffer(file.read(), dtype)
        require(values.size == math.prod(shape), "an array has the wrong size")
        name = member.filename.removesuffix(".npy")
        arrays[name] = values.reshape(shape, order="F" if is_fortran else "C")
    return arrays


def checked_model(arrays: dict[str, np.ndarray]) -> Model:
    if (version := int(arrays.pop(VERSION_KEY).item())) == COUNTER_VERSION:
        raise UsageError("it is from `train --for count`; use it with `segtool count`")
    if version > COUNTER_VERSION:
        raise UsageError(f"it has format {version}, from a later release; upgrade segtool")
    require(version == FORMAT_VERSION, "its format version is not valid")
    fields = {name: arrays.pop(name).item() for name in _SCALARS}
    require(
        all(type(fields[name]) is kind for name, kind in _SCALARS.items()),
        "a setting has the wrong type",
    )
    with np.errstate(all="ignore"):
        limits, scales = arrays.pop("value_range").astype(float), arrays.pop("scales").astype("f4")
    model = Model(**fields, value_range=limits, scales=scales, layers=layers_in(arrays))
    require(model.channel.isprintable() and model.channel.strip("0 "), "its channel is unknown")
    require(model.network in BASE_CHANNELS, "its network is unknown")
    require(1 <= model.factor <= _LARGEST_FACTOR, "its scale is out of range")
    require(1 <= model.channel_count <= MOST_CHANNELS, "its number of channels is out of range")
    extra = extra_channel_count(model.channel_count)
    require((limits.shape, scales.shape) == ((2,), (extra, 2)), "its ranges have the wrong shape")
    require(
        all((abs(each) < _LARGEST_SCALE).all() for each in (limits, scales.astype(float))),
        "a range is not finite",
    )
    _check_layers(model.layers, BASE_CHANNELS[model.network] + extra)
    return model._replace(layers=from_arrays(to_arrays(model.layers)))


def _check_layers(layers: dict[str, LayerWeights], inputs: int) -> None:
    architecture = Architecture.of(layers)._replace(inputs=inputs)
    widths = *architecture.detail, *architecture.context
    require(all(0 < n <= _WIDEST_LAYER and n % 8 == 0 for n in widths), "a layer has an odd width")
    require(architecture.outputs in (MASK_OUTPUTS, INSTANCE_OUTPUTS), "its outputs are unknown")
    check_shapes(layers, architecture.shapes)


def layers_in(arrays: dict[str, np.ndarray]) -> dict[str, LayerWeights]:
    """Return the layers, which must be all that is left of a file's arrays."""
    require(all(arrays[name].dtype.kind == "i" for name in arrays), "a layer is not in integers")
    require(
        all(arrays[n].ndim == 0 for n in arrays if n.endswith(".shift")), "a shift is no number"
    )
    require(len(arrays) == 3 * len(layers := from_arrays(arrays)), "it has unknown arrays")
    return layers


def check_shapes(layers: dict[str, LayerWeights], parts: dict[str, dict[str, Shape]]) -> None:
    shapes = {
        f"{part}.{name}": ((outputs, sources, size, size), (outputs,))
        for part, own in parts.items()
        for name, (outputs, sources, size) in own.items()
    }
    found = {name: (layer.weight.shape, layer.bias.shape) for name, layer in layers.items()}
    require(found == shapes, "its layers do not fit together")
    for name, layer in layers.items():
        require(1 <= layer.shift <= MAX_SHIFT and not can_overflow(layer), f"{name} can overflow")
