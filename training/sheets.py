"""The examples and the loss of the network that finds sheets."""

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from segtool.jobs.scanning.steps.sheet_network import SIDE, sheet_inputs, squeeze
from segtool.learning.batches import dihedral
from segtool.learning.optimization import Loss, has_fast_bfloat16
from training.examples import SampleBuffer, Sources
from training.generate import desks
from training.generate.desks import Desk, Stock
from training.generate.pages import generated_page
from training.generate.rng import Rng, resized
from training.scans import Picture

_BATCH = 6
_FRESH = 1.2  # pictures for each step
_MIX = {"photo": 58, "scan": 19, "real photo": 14, "real scan": 9}
_GENERATED_PAGES = 150
_ONE_PAGE_LABELED = "korean-books"  # of each open book


def _small(image: np.ndarray) -> np.ndarray:
    zoom = 400 / max(image.shape)
    small = resized(image, (max(int(len(image) * zoom), 30), max(int(image.shape[1] * zoom), 30)))
    return small if small.ndim == 3 else np.dstack([small] * 3)


def _real(rng: Rng, picture: Picture) -> Desk:
    """A real picture, cropped at random. A photo is also turned a little."""
    image, (height, width) = picture.image, picture.image.shape[:2]
    is_scan = picture.labels is None
    box = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    inward = np.sign((width / 2, height / 2) - box) * (width, height)
    moves = rng.numpy.uniform(0, 0.04, 2) if is_scan else rng.numpy.uniform(-0.05, 0.14, (4, 2))
    matrix = cv2.getPerspectiveTransform((box + inward * moves).astype(np.float32), box)
    image = cv2.warpPerspective(image, matrix, (width, height), borderMode=cv2.BORDER_REPLICATE)
    if picture.labels is None:
        return Desk(image, np.full((SIDE, SIDE), -1, np.int8), None, True)
    labels = cv2.warpPerspective(picture.labels, matrix, (width, height), flags=cv2.INTER_NEAREST)
    if picture.source != _ONE_PAGE_LABELED:
        return Desk(image, labels.astype(np.int8), 0 * labels, False)
    is_near = cv2.dilate(labels, np.ones((height // 6, 2 * width), np.uint8)) > labels
    return Desk(image, np.where(is_near, -1, labels.astype(np.int8)), None, False)


def _example(desk: Desk) -> tuple[np.ndarray, np.ndarray]:
    """Return the square, and the four maps with their weights."""
    sheets = resized(desk.sheets.astype(np.int16), (SIDE, SIDE), cv2.INTER_NEAREST_EXACT)
    most, least = (each(sheets, np.ones((3, 3))) for each in (cv2.dilate, cv2.erode))
    edge, everywhere = most != least, np.ones((SIDE, SIDE), np.float32)
    known = (least >= 0) * (1 + 2 * cv2.dilate(edge.view(np.uint8), np.ones((5, 5))))
    gutter = (
        0 * everywhere if desk.gutter is None else resized(desk.gutter.astype("f4"), (SIDE, SIDE))
    )
    maps = sheets > 0, edge, gutter, everywhere * desk.is_scan
    weights = known, known, (desk.gutter is not None) * (4 + 16 * gutter), 0.3 * everywhere
    return squeeze(desk.image), np.array([maps, weights], np.float16)


def sheet_loss(network: nn.Module, sources: Sources, seed: int) -> Loss:
    scans = sources.scans
    pages = [_small(each.image) for each in scans.get("pages", [])]
    pages += [
        _small(generated_page(Rng(seed, 8, n)).image)
        for n in range(_GENERATED_PAGES if pages else 3)
    ]
    backgrounds = [_small(each.image) for each in scans.get("backgrounds", [])]
    stock = Stock(pages, backgrounds or pages)
    flat = [each for kind in ("pages", "spreads", "blanks") for each in scans.get(kind, [])]
    real = {"real photo": scans.get("photos", []), "real scan": flat}

    def make(number: int) -> tuple[np.ndarray, np.ndarray]:
        kind = (rng := Rng(seed, 9, number)).weighted(_MIX)
        if real.get(kind):
            return _example(_real(rng, rng.pick(real[kind])))
        return _example((desks.scan if kind.endswith("scan") else desks.photo)(rng, stock))

    buffer = SampleBuffer(make, 2000)

    def loss_at(step: int) -> Tensor:
        rng, inputs, targets = Rng(seed, 10, step), [], []
        for _ in range(_BATCH):
            (square, maps), pose = buffer.draw(rng, 100 + int(_FRESH * step)), rng.integer(0, 7)
            if rng.chance(0.3):
                square = square[..., rng.pick(([1, 1, 1], rng.numpy.permutation(3).tolist()))]
            curve = np.linspace(0, 1, 256) ** rng.log_uniform(0.7, 1.4) * 255
            square = dihedral(np.moveaxis(curve.astype(np.uint8)[square], 2, 0), pose)
            inputs.append(sheet_inputs(np.moveaxis(square, 0, 2)))
            targets.append(dihedral(maps, pose))
        with torch.autocast("cpu", enabled=has_fast_bfloat16()):
            logits = network(torch.from_numpy(np.array(inputs)).permute(0, 3, 1, 2))
        wanted, weights = torch.from_numpy(np.array(targets)).float().unbind(1)
        return 4 * F.binary_cross_entropy_with_logits(logits, wanted, weights)

    return loss_at
