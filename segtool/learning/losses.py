"""The loss of a segmenter on one batch."""

import torch
from torch import Tensor
from torch.nn import functional as F

from segtool.kernels.blocks import BLOCK
from segtool.learning.batches import Batch
from segtool.learning.networks import Segmenter
from segtool.learning.targets import WEIGHT_ONE

_DICE_WEIGHT = 0.5
_DICE_SMOOTHING = 30  # pixels: keeps the score of an almost empty crop steady
_SPECK_WEIGHT = 0.3
_AUXILIARY_WEIGHT = 0.3
_DISTANCE_WEIGHT = 1.5
_NEAR_CONTACT_WEIGHT = 4  # where two objects meet, the distance map matters most
_AREA_WEIGHT = 0.04  # how strongly unlabeled pixels are taken for background
_NEIGHBOR = 2  # pixels between two that should have one class if they look alike
_cross_entropy = F.binary_cross_entropy_with_logits


def segmentation_loss(
    network: Segmenter, batch: Batch, bfloat16: bool = False, features: slice | None = None
) -> Tensor:
    """For scribbles, `features` gives the channels that tell whether two pixels look alike."""
    overviews, overview_targets, channels, indices, targets, has_instances = map(
        torch.from_numpy, batch
    )
    with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
        (logits, *instance_logits), auxiliary_logits = network(
            overviews.permute(0, 3, 1, 2), channels.permute(0, 3, 1, 2), indices
        )
    truth, weight = targets[:, 0] * (1 / 255), targets[:, 1] * (1 / WEIGHT_ONE)
    coarse_truth, coarse_weight, coarse_distance = overview_targets.unbind(1)
    loss = _mask_loss(logits, truth, weight) + _AUXILIARY_WEIGHT * _cross_entropy(
        auxiliary_logits[..., 0], coarse_truth, coarse_weight
    )
    if features:
        loss = loss + _unlabeled_loss(logits.sigmoid(), weight == 0, channels[..., features])
    if instance_logits and has_instances.any():
        inside = truth * weight.sqrt() * has_instances[:, None, None]
        loss = loss + _instance_loss(instance_logits, targets[:, 2], targets[:, 3], inside)
        loss = loss + 2 * _AUXILIARY_WEIGHT * _cross_entropy(
            auxiliary_logits[..., 1],
            coarse_distance.clamp(0, 1),
            coarse_weight * coarse_truth * (coarse_distance >= 0),
        )
    return loss


def _mask_loss(logits: Tensor, truth: Tensor, weight: Tensor) -> Tensor:
    labeled = weight.clamp(max=1)
    found, wanted = logits.sigmoid() * labeled, truth * labeled
    # Dice is taken for each crop, so that a few thin strokes count as much as a crowded page.
    overlap, total = (found * wanted).sum((1, 2)), (found + wanted).sum((1, 2))
    dice = (2 * overlap + _DICE_SMOOTHING) / (total + _DICE_SMOOTHING)
    # In a block of one class, the worst pixel counts, since one speck or hole is a false object.
    signed_truth = F.avg_pool2d(((2 * truth - 1) * labeled)[:, None], BLOCK)
    worst = F.max_pool2d((logits * (1 - 2 * truth))[:, None], BLOCK)
    specks = (F.softplus(worst) * (signed_truth.abs() > 0.999)).mean()
    pixels = _cross_entropy(logits, truth, weight) / labeled.mean().clamp(min=0.02)
    return pixels + _DICE_WEIGHT * (1 - dice.mean()) + _SPECK_WEIGHT * specks


def _unlabeled_loss(found: Tensor, is_unlabeled: Tensor, features: Tensor) -> Tensor:
    """Keep objects near their scribbles, and their outlines on edges (Tang et al. 2018)."""
    loss = _AREA_WEIGHT * ((found * is_unlabeled).mean((1, 2)) + 0.003).log().mean()
    for axis in (1, 2):
        size = found.shape[axis] - _NEIGHBOR
        (p, q), (a, b) = (
            (each.narrow(axis, 0, size), each.narrow(axis, _NEIGHBOR, size))
            for each in (found, features)
        )
        change = (a - b).square().sum(-1)
        likeness = torch.exp(-change / (change.mean() + 1e-6))
        loss = loss + (likeness * (p * (1 - q) + q * (1 - p))).mean()
    return loss


def _instance_loss(
    logits: list[Tensor], distance: Tensor, contact: Tensor, inside: Tensor
) -> Tensor:
    # A crop that is filled by one object must not drown those with a few small ones.
    weight = inside / (inside.mean((1, 2), keepdim=True) + 0.1).sqrt()
    emphasis = 1 + (_NEAR_CONTACT_WEIGHT - 1) * (contact > 0)
    error = F.smooth_l1_loss(logits[0].sigmoid(), distance * (1 / 255), reduction="none", beta=0.1)
    is_contact = (contact == 255).float()
    return _DISTANCE_WEIGHT * (error * weight * emphasis).mean() + 0.5 * _cross_entropy(
        logits[1], is_contact, weight * (1 + is_contact)
    )
