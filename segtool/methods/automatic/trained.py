"""Runs a model from `segtool train`. No guard follows, since the user chose what to drop."""

from itertools import pairwise

import numpy as np

from segtool.errors import SegtoolError
from segtool.methods.automatic import networks, patches, sizing, views
from segtool.methods.automatic.inputs import Inputs
from segtool.methods.automatic.model_file import Model, extra_channel_count
from segtool.methods.automatic.segmenters import instance_maps, mean_width, show_prediction
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.statistics.sampling import even_lines
from segtool.options.config import Config, polarity_name

_MOST_CACHED = 4
_networks: dict[str, networks.Network] = {}  # by the digests of their models


def segment(picture: Picture, model: Model, config: Config) -> MethodResult:
    _check_channels(picture, model)
    _check_range(picture, model)
    if picture.tile:
        patches.settle_context(picture.with_polarity(model.dark_input), model.network, model.factor)
    inputs = model_inputs(picture, model)
    logits, instances = networks.predict(_network(model), inputs, config.split and model.splits)
    show_prediction(picture, inputs, logits)
    shape = picture.pixels.shape
    found = sizing.logits_to_mask(logits, config.parameters["weight"], model.factor, shape)
    dark = picture.dark if config.polarity else not model.white_objects
    details = {"objects": polarity_name(dark), "object_width": round(mean_width(found), 1)}
    # The learned maps describe the class that was taught as the object.
    maps = instance_maps(instances, model.factor, shape) if dark != model.white_objects else None
    mask = found if model.white_objects else np.logical_not(found, out=found)
    return MethodResult(mask, details=details, dark=dark, chose_polarity=True, instance_maps=maps)


def _network(model: Model) -> networks.Network:
    network = _networks.get(model.sha256) or networks.build_network(model.layers)
    if model.sha256:
        if len(_networks) > _MOST_CACHED:
            _networks.clear()
        _networks[model.sha256] = network
    return network


def model_inputs(picture: Picture, model: Model) -> Inputs:
    base = views.view_for(model.network, picture.with_polarity(model.dark_input), model.factor)
    planes = extra_channels(picture, model.factor, model.channel_count)
    return base.inputs.with_channels(planes, model.scales)


def extra_channels(picture: Picture, factor: int, channel_count: int) -> list[np.ndarray]:
    """Return the gray in its own units, its fine texture, and the differences between channels.

    Downscaling would average the texture away, so that is measured first.
    """
    gray = _as_float(picture.pixels)
    texture = np.zeros_like(gray)
    np.subtract(gray[1:, 1:], gray[:-1, :-1], out=texture[1:, 1:])
    planes = [sizing.downscale(each, factor) for each in (gray, np.abs(texture, out=texture))]
    if channel_count > 1:
        colors = [sizing.downscale(_as_float(each), factor) for each in picture.channels]
        planes += [first - second for first, second in pairwise(colors)]
    return (planes + planes[:1])[: extra_channel_count(channel_count)]


def _as_float(pixels: np.ndarray) -> np.ndarray:
    if pixels.dtype.kind != "f":
        return pixels.astype(np.float32)
    return np.nan_to_num(np.clip(pixels, -1e30, 1e30).astype(np.float32))


def _check_channels(picture: Picture, model: Model) -> None:
    count = max(len(picture.channels), 1)
    # One channel that was picked, or a gray image that is stored as color, counts as gray.
    if count == model.channel_count or (
        model.channel_count == 1
        and any(np.array_equal(picture.pixels, c) for c in picture.channels)
    ):
        return
    way_out = (
        "pick one with --channel"
        if model.channel_count == 1
        else "give images like those (in Python, with all_channels=True)"
    )
    raise SegtoolError(
        f"it has {count} channel{'s' if count > 1 else ''}, and the model's examples had "
        f"{model.channel_count}; {way_out}, or train on images of this kind",
        "model-mismatch",
    )


def usual_range(pixels: np.ndarray) -> np.ndarray:
    """Return the lowest, the median and the highest value, apart from a few stray pixels."""
    step = 1 + int(pixels.size**0.5) // 200
    return np.quantile(pixels[::step, ::step].astype(float), (0.001, 0.5, 0.999))


def _check_range(picture: Picture, model: Model) -> None:
    pixels, (least, most) = picture.pixels, model.value_range
    if picture.tile:  # a field of bare glass says nothing about the image
        lines = even_lines(picture.page_shape, 200)
        ((values, inside),) = picture.sampled("range", lambda: picture.pixels, [lines])
        pixels = values[inside][None] if inside.any() else pixels
    low, middle, high = usual_range(pixels)
    span, margin = most - least, (most - least) / 4
    is_beyond = low < least - span or high > most + span or high < least or low > most
    is_squeezed = picture.pixels.itemsize != model.sample_bytes and high - low < margin
    if is_beyond or is_squeezed or not least - margin <= middle <= most + margin:
        picture.diagnostics.warn(
            "unfamiliar",
            f"its values, {low:.4g} to {high:.4g}, are far from those of the model's examples, "
            f"{least:.4g} to {most:.4g}; look at the mask, or add an example like this one",
        )
