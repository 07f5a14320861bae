"""The built-in counter, and the file of one that a user has taught, which has model format 2."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from segtool.jobs.counting.network.inputs import SHAPES
from segtool.methods.automatic import model_file
from segtool.methods.automatic.layers import LayerWeights, from_arrays, to_arrays
from segtool.methods.automatic.model_file import COUNTER_VERSION, VERSION_KEY, require
from segtool.methods.automatic.networks import Layers, build_network, built_in

WEIGHTS = Path(__file__).parent.with_name("weights")


class CounterModel(NamedTuple):
    channel: str  # that the examples were read with
    diameter: float  # of their typical object, in pixels
    layers: dict[str, LayerWeights]
    sha256: str = ""  # of its file
    network: str = "counter"


def layers_of(model: CounterModel | None) -> Layers:
    return (build_network(model.layers) if model else built_in("counter", WEIGHTS))["detail"]


def encode_counter(model: CounterModel) -> bytes:
    fields = {VERSION_KEY: COUNTER_VERSION, "channel": model.channel, "diameter": model.diameter}
    return model_file.encode_arrays(fields | to_arrays(model.layers))


def load_any_model(path: object) -> Any:
    """Read and check a counter, or a model of masks."""
    return model_file.load_model(path, _checked)


def _checked(arrays: dict[str, np.ndarray]) -> Any:
    if arrays[VERSION_KEY].item() != COUNTER_VERSION:
        return model_file.checked_model(arrays)
    _, channel, diameter = (
        arrays.pop(name).item() for name in (VERSION_KEY, "channel", "diameter")
    )
    require(
        type(channel) is str and channel.isprintable() and channel.strip("0 "),
        "its channel is unknown",
    )
    require(type(diameter) is float and 1 <= diameter <= 1e5, "its diameter is out of range")
    model_file.check_shapes(layers := model_file.layers_in(arrays), {"detail": SHAPES})
    return CounterModel(channel, diameter, from_arrays(to_arrays(layers)))
