"""The networks in PyTorch. `segtool/methods/automatic/networks.py` runs the same layers by name."""

from typing import Self

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from segtool.methods.automatic.layers import Architecture, Shape
from segtool.methods.automatic.u_net import DEEP_LAYERS

_GAINS = {"lateral": 0.5, "summary": 0.5, "head": 0.25}  # of the random weights at the start


def layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, gain: float = 1) -> nn.Conv2d:
    made = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2)
    nn.init.normal_(made.weight, std=gain * (2 / (inputs * size * size)) ** 0.5)
    nn.init.zeros_(made.bias)
    return made


class Pyramid(nn.ModuleDict):
    """Named layers, with the encoder and decoder steps that both U-Nets share."""

    def activate(self, name: str, x: Tensor) -> Tensor:
        return F.relu_(self[name](x))

    def upsample(self, level: int, deep: Tensor, skip: Tensor) -> Tensor:
        merged = F.interpolate(self[f"lateral{level}"](deep), scale_factor=2).add_(skip)
        return self.activate(f"up{level}", merged)

    @classmethod
    def of(cls, shapes: dict[str, Shape]) -> Self:
        def make(name: str, outputs: int, inputs: int, size: int) -> nn.Conv2d:
            stride = 2 if name.startswith("down") or size == 4 else 1
            return layer(inputs, outputs, size, stride, _GAINS.get(name.rstrip("1234"), 1))

        return cls({name: make(name, *shape) for name, shape in shapes.items()})


class Context(Pyramid):
    """A U-Net over the overview, with a summary of all of it at the bottom."""

    def forward(self, overview: Tensor) -> Tensor:
        skips = [self.activate("stem", overview)]
        for level in range(1, 5):
            skips.append(self.activate(f"down{level}", skips[-1]))
            if level == 2:
                skips[-1] = self.activate("mix", skips[-1])
        x = skips.pop()
        x = self.activate("deep", x + self["summary"](x.mean((2, 3), keepdim=True)))
        for level in range(4, 0, -1):
            x = self.upsample(level, x, skips.pop())
        return x


class Detail(Pyramid):
    """A U-Net from half size down.

    Its head gives each pixel an offset and a slope, which act as a soft local threshold. With 16
    outputs, it also gives the logits of the distance map and of the contacts between objects.
    """

    def forward(self, channels: Tensor, context: Tensor) -> list[Tensor]:
        half = self.activate("stem", channels)
        quarter = self.activate("down1", half)
        eighth = self.activate("mix", self.activate("down2", quarter) + context)
        deep = self.activate("down3", eighth)
        deep = deep + self.activate("deep2", self.activate("deep1", deep))
        x = self.upsample(1, self.upsample(2, self.upsample(3, deep, eighth), quarter), half)
        head = F.pixel_shuffle(self["head"](x).contiguous(), 2).float()
        offset, slope, *instance_logits = head.unbind(1)
        return [offset + slope * channels[:, 0], *instance_logits]


class Segmenter(nn.Module):
    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        shapes = architecture.shapes
        self.context, self.detail = Context.of(shapes["context"]), Detail.of(shapes["detail"])
        self.detail["head"].bias.data[:8] = torch.tensor([-2.0] * 4 + [2.0] * 4)

    def forward(
        self, overviews: Tensor, channels: Tensor, indices: Tensor
    ) -> tuple[list[Tensor], Tensor]:
        """Return the logits of the crops, and auxiliary logits for the overviews.

        `indices` has, for each block of each crop, an index into all the overviews' pixels.
        """
        context, head = self.context(overviews).permute(0, 2, 3, 1), self.context["head"]
        # The head is 1×1, so it can wait until the few pixels that are needed have been picked.
        local = context.flatten(0, 2).index_select(0, indices.flatten()).view(*indices.shape, -1)
        auxiliary_logits = 4 * F.linear(context, head.weight[:2, :, 0, 0], head.bias[:2]).float()
        return self.detail(channels, head(local.permute(0, 3, 1, 2))), auxiliary_logits


class UNet(nn.Module):
    """The network of `methods/automatic/u_net.py`."""

    def __init__(self, shapes: dict[str, Shape]) -> None:
        super().__init__()
        self.detail = Pyramid.of(shapes)
        for name in self.detail:
            if name.startswith(("mix", "deep")):  # they add to their input, so they start small
                self.detail[name].weight.data *= 0.4

    def forward(self, channels: Tensor) -> Tensor:
        layers, levels = self.detail, sum(name.startswith("down") for name in self.detail)
        skips = [layers.activate("stem", channels)]
        for level in range(1, levels + 1):
            x = layers.activate(f"down{level}", skips[-1])
            skips.append(x + layers.activate(f"mix{level}", x))
        x = skips.pop()
        for name in DEEP_LAYERS:
            x = x + layers.activate(name, x)
        for level in range(levels, 0, -1):
            x = layers.upsample(level, x, skips.pop())
        return F.pixel_shuffle(layers["head"](x).contiguous(), 2).float()


class Classifier(nn.ModuleDict):
    """Scores the kind and the polarity of an image from three views of it."""

    def __init__(self) -> None:
        super().__init__()
        for number in range(3):
            self[f"trunk{number}"] = Pyramid(
                {
                    "stem": layer(8, 16, stride=2),
                    "down2": layer(16, 32, stride=2),
                    "mix": layer(32, 32),
                    "down3": layer(32, 48, stride=2),
                    "down4": layer(48, 64, stride=2),
                }
            )
        # Only four scores are used, but the kernels work in blocks of eight.
        self["classifier"] = Pyramid({"mix": layer(384, 96, 1), "head": layer(96, 8, 1, gain=0.1)})

    def forward(self, views: list[Tensor]) -> Tensor:
        pooled = []
        for number, x in enumerate(views):
            trunk = self[f"trunk{number}"]
            for name in trunk:
                x = trunk.activate(name, x)
            pooled.append(torch.cat([x.mean((2, 3), keepdim=True), x.amax((2, 3), True)], 1))
        # Whole views are dropped, so that no one of them decides alone.
        x = F.dropout2d(torch.stack(pooled, 1)[..., 0], 0.15).reshape(len(x), -1, 1, 1)
        return self["classifier"]["head"](self["classifier"].activate("mix", x))[:, :4, 0, 0]
