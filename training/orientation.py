"""The examples and the loss of the network that tells which way a page is turned."""

from itertools import pairwise

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from segtool.jobs.scanning.steps.marks import rough_ink_mask
from segtool.jobs.scanning.steps.orientation import LAYERS, as_channels, text_patches
from segtool.learning.networks import Pyramid, layer
from segtool.learning.optimization import Loss, has_fast_bfloat16
from training.examples import SampleBuffer, Sources
from training.generate import writing
from training.generate.objects import generated_objects
from training.generate.rng import Rng, as_levels, blurred, resized
from training.generate.scripts import foreign_paragraph

_FACES = {"print": 38, "mono": 17, "old": 20, "hand": 13, "world": 3}
_MIX = {"real": 30, "old": 6, "foreign": 30, "Latin": 26, "no writing": 8}
_PATCHES = 16  # in a batch


class Orienter(nn.ModuleDict):
    """Scores the eight ways in which a patch of writing can be turned and mirrored."""

    def __init__(self) -> None:
        super().__init__()
        widths = pairwise((8, 16, 32, 32, 64, 64, 96))
        self["trunk"] = Pyramid(
            {
                name: layer(*channels, stride=stride)
                for (name, stride), channels in zip(LAYERS.items(), widths, strict=True)
            }
        )
        self["classifier"] = Pyramid({"head": layer(96, 8, 1, gain=0.1)})

    def forward(self, x: Tensor) -> Tensor:
        for name in LAYERS:
            x = self["trunk"].activate(name, x)
        return self["classifier"]["head"](x.mean((2, 3), keepdim=True))[:, :, 0, 0]


def _real_page(rng: Rng, sources: Sources) -> np.ndarray:
    """Each set counts alike, since each is one script."""
    pictures = [*sources.scans["pages"], *sources.scans.get("spreads", [])]
    source = rng.pick(sorted({each.source for each in pictures}))
    return rng.pick([each for each in pictures if each.source == source]).image[..., 1]


def _no_writing(rng: Rng, sources: Sources) -> np.ndarray:
    if "backgrounds" in sources.scans and rng.chance(0.6):
        return rng.pick(sources.scans["backgrounds"]).image[..., 1]
    image = generated_objects(
        rng, rng.pick(("fibers", "vessels", "grains", "rods", "phases"))
    ).image
    return as_levels(image / max(image.max(), 1))


def upright_page(rng: Rng, sources: Sources, group: str) -> np.ndarray:
    image = None
    if group == "real" and "pages" in sources.scans:
        image = _real_page(rng, sources)
    elif group == "old" and sources.pages:
        image = rng.pick(sources.pages[rng.pick(sorted(sources.pages))]).image
    elif group == "no writing":
        image = _no_writing(rng, sources)
    if image is not None:
        top, left = (rng.integer(0, max(side - 700, 0)) for side in image.shape)
        return np.ascontiguousarray(image[top : top + 700, left : left + 700])
    kind, size = rng.weighted(_FACES), rng.log_uniform(11, 30)
    shape = int(13 * size), int(17 * size)
    cover = foreign_paragraph(rng, size, shape) if group == "foreign" else None
    if cover is None:
        cover = writing.paragraph(rng, writing.pick_style(rng, kind, size), shape)
    if kind == "hand":
        cover = writing.unsteady(rng, cover, size)
    elif size > 18 and rng.chance(0.4):
        cover = writing.ragged(rng, cover, size)
    for _ in range(rng.pick((0, 0, 0, 2, 5))):  # the rules of a table or of a notepad
        cover[rng.integer(0, shape[0] - 1)] = 1
        cover[:, rng.integer(0, shape[1] - 1)] = rng.chance(0.4)
    cover = blurred(cover, rng.uniform(0, size / 22)) ** rng.log_uniform(0.5, 1.6)
    cover = resized(cover, (shape[0], int(shape[1] * rng.log_uniform(0.8, 1.2))))
    return as_levels(0.9 - 0.7 * cover + rng.noise(cover.shape) * rng.uniform(0, 0.05))


def upright_patches(rng: Rng, sources: Sources) -> tuple[np.ndarray, bool]:
    """Return some patches of one page, and whether they show writing."""
    while True:
        gray = upright_page(rng, sources, group := rng.weighted(_MIX))
        angle = rng.pick((0, rng.uniform(-3, 3), rng.uniform(-11, 11)))
        turn = cv2.getRotationMatrix2D((gray.shape[1] / 2, gray.shape[0] / 2), angle, 1)
        gray = cv2.warpAffine(gray, turn, gray.shape[::-1], borderValue=float(np.median(gray)))
        if len(patches := text_patches(rough_ink_mask(gray).ink, rng.log_uniform(0.7, 1.4))):
            return rng.numpy.permutation(patches)[:24].astype(np.float16), group != "no writing"


def orientation_loss(network: nn.Module, sources: Sources, seed: int) -> Loss:
    buffer = SampleBuffer(lambda number: upright_patches(Rng(seed, 4, number), sources), 8000)

    def loss_at(step: int) -> Tensor:
        rng, inputs, poses = Rng(seed, 5, step), [], []
        for _ in range(_PATCHES):
            (patches, is_writing), sideways = (
                buffer.draw(rng, 300 + step // 2),
                rng.integer(0, 1),
            )
            patch = patches[rng.integer(0, len(patches) - 1)].astype(np.float32)
            # With all four flips in one batch, what they share cancels out of the gradient.
            for pose in range(sideways, 8, 2):
                inputs.append(as_channels(np.rot90(patch[:, :: -1 if pose > 3 else 1], pose % 4)))
                poses.append(np.eye(8)[pose] if is_writing else np.full(8, 1 / 8))
        batch = torch.from_numpy(np.array(inputs)).contiguous(memory_format=torch.channels_last)
        with torch.autocast("cpu", enabled=has_fast_bfloat16()):
            scores = network(batch)
        return F.cross_entropy(
            scores.float(), torch.tensor(np.array(poses, np.float32)), label_smoothing=0.02
        )

    return loss_at
