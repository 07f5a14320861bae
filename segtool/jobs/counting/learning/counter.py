"""The loss of the counter."""

import torch
from torch import Tensor
from torch.nn import functional as F

from segtool.jobs.counting.learning.crops import Batch
from segtool.learning.networks import UNet
from segtool.learning.optimization import has_fast_bfloat16

_DISTANCE_WEIGHT = 3.0
_SLOPE_WEIGHT = 6.0
_CONTACT_WEIGHT = 1.5
_SIZE_WEIGHT = 0.25
_DICE_WEIGHT = 0.4
_cross_entropy = F.binary_cross_entropy_with_logits


def counter_loss(network: UNet, batch: Batch) -> Tensor:
    channels, targets = map(torch.from_numpy, batch)
    with torch.autocast("cpu", torch.bfloat16, enabled=has_fast_bfloat16()):
        maps = network(channels.permute(0, 3, 1, 2))
    inside, distance, contact, size = maps.unbind(1)
    is_inside, true_distance, is_contact, true_size, weight, shape_weight = targets.unbind(1)
    found = inside.sigmoid() * weight
    wanted = is_inside * weight
    # Dice is taken for each crop, so that a few small objects count as much as a crowd.
    dice = (2 * (found * is_inside).sum((1, 2)) + 50) / ((found + wanted).sum((1, 2)) + 50)
    error = distance.sigmoid() - true_distance
    # The slopes of the distance map make its valleys, which is where objects are parted.
    slopes = (error.diff(dim=1).abs() * shape_weight[:, 1:]).mean()
    slopes = slopes + (error.diff(dim=2).abs() * shape_weight[:, :, 1:]).mean()
    size_error = (size - true_size).abs() * is_inside * weight.clamp(max=1)
    return (
        _cross_entropy(inside, is_inside, weight)
        + _DICE_WEIGHT * (1 - dice.mean())
        + _DISTANCE_WEIGHT * (error.abs() * shape_weight).mean()
        + _SLOPE_WEIGHT / 2 * slopes
        + _CONTACT_WEIGHT * _cross_entropy(contact, is_contact, shape_weight * (1 + is_contact))
        + _SIZE_WEIGHT * (size_error.mean((1, 2)) / (is_inside.mean((1, 2)) + 0.05)).mean()
    )
