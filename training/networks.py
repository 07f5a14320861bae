"""The networks in PyTorch. `segtool/methods/automatic/networks.py` runs the same layers by name."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F


def layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, gain: float = 1) -> nn.Conv2d:
    made = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2)
    nn.init.normal_(made.weight, std=gain * (2 / (inputs * size * size)) ** 0.5)
    nn.init.zeros_(made.bias)
    return made


class Pyramid(nn.ModuleDict):
    """Named layers, with the steps that both halves of a segmenter take."""

    def step(self, name: str, x: Tensor) -> Tensor:
        return F.relu_(self[name](x))

    def rise(self, level: int, deep: Tensor, skip: Tensor) -> Tensor:
        merged = F.interpolate(self[f"side{level}"](deep), scale_factor=2).add_(skip)
        return self.step(f"up{level}", merged)

    def add_levels(self, widths: tuple[int, ...]) -> None:
        for level in range(1, len(widths)):
            fine, coarse = widths[level - 1 : level + 1]
            self[f"down{level}"] = layer(fine, coarse, stride=2)
            self[f"side{level}"] = layer(coarse, fine, 1, gain=0.5)
            self[f"up{level}"] = layer(fine, fine)


class Context(Pyramid):
    """A U-Net over the overview, with a summary of all of it at the bottom."""

    def __init__(self, widths: tuple[int, ...], outputs: int) -> None:
        super().__init__()
        self["stem"] = layer(8, widths[0])
        self.add_levels(widths)
        self["mix"] = layer(widths[2], widths[2])
        self["summary"] = layer(widths[-1], widths[-1], 1, gain=0.5)
        self["deep"] = layer(widths[-1], widths[-1])
        self["head"] = layer(widths[0], outputs, 1, gain=0.3)

    def forward(self, overview: Tensor) -> Tensor:
        skips = [self.step("stem", overview)]
        for level in range(1, 5):
            skips.append(self.step(f"down{level}", skips[-1]))
            if level == 2:
                skips[-1] = self.step("mix", skips[-1])
        x = skips.pop()
        x = self.step("deep", x + self["summary"](x.mean((2, 3), keepdim=True)))
        for level in range(4, 0, -1):
            x = self.rise(level, x, skips.pop())
        return x


class Detail(Pyramid):
    """A U-Net from half size down. Its head gives each pixel a threshold and a steepness."""

    def __init__(self, channels: int, widths: tuple[int, ...]) -> None:
        super().__init__()
        self["stem"] = layer(channels, widths[0], 4, 2)
        self.add_levels(widths)
        self["mix"] = layer(widths[2], widths[2])
        self["deep1"] = layer(widths[3], widths[3])
        self["deep2"] = layer(widths[3], widths[3], gain=0.5)
        self["head"] = layer(widths[0], 8, 1, gain=0.2)
        self["head"].bias.data = torch.tensor([-2.0] * 4 + [2.0] * 4)

    def forward(self, channels: Tensor, context: Tensor) -> Tensor:
        half = self.step("stem", channels)
        quarter = self.step("down1", half)
        eighth = self.step("mix", self.step("down2", quarter) + context)
        deep = self.step("down3", eighth)
        deep = deep + self.step("deep2", self.step("deep1", deep))
        x = self.rise(1, self.rise(2, self.rise(3, deep, eighth), quarter), half)
        offset, slope = F.pixel_shuffle(self["head"](x).contiguous(), 2).unbind(1)
        return offset + slope * channels[:, 0]


class Segmenter(nn.Module):
    def __init__(self, channels: int, detail: tuple[int, ...], context: tuple[int, ...]) -> None:
        super().__init__()
        self.context, self.detail = Context(context, detail[2]), Detail(channels, detail)

    def forward(self, overviews: Tensor, channels: Tensor, places: Tensor) -> tuple[Tensor, Tensor]:
        """The log odds of the crops, and a first guess at the overviews that speeds learning.

        `places` has, for each cell of each crop, an index into all the overviews' pixels.
        """
        context, head = self.context(overviews).permute(0, 2, 3, 1), self.context["head"]
        # The head is 1×1, so it can wait until the few places that are needed have been picked.
        local = context.flatten(0, 2).index_select(0, places.flatten()).view(*places.shape, -1)
        auxiliary_logits = F.linear(context, head.weight[:1, :, 0, 0], head.bias[:1])[..., 0]
        return self.detail(channels, head(local.permute(0, 3, 1, 2))), 4 * auxiliary_logits


class Classifier(nn.ModuleDict):
    """Scores the kind and the tone of a picture from three glimpses of it."""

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
        self["verdict"] = Pyramid({"mix": layer(384, 96, 1), "head": layer(96, 8, 1, gain=0.1)})

    def forward(self, classifier_crops: list[Tensor]) -> Tensor:
        pooled = []
        for number, x in enumerate(classifier_crops):
            trunk = self[f"trunk{number}"]
            for name in trunk:
                x = trunk.step(name, x)
            pooled.append(torch.cat([x.mean((2, 3), keepdim=True), x.amax((2, 3), True)], 1))
        # Whole glimpses are dropped, so that no one of them decides alone.
        x = F.dropout2d(torch.stack(pooled, 1)[..., 0], 0.15).reshape(len(x), -1, 1, 1)
        return self["verdict"]["head"](self["verdict"].step("mix", x))[:, :4, 0, 0]


def page_network() -> Segmenter:
    return Segmenter(2, (16, 24, 32, 48), (8, 16, 32, 48, 48))


def object_network() -> Segmenter:
    return Segmenter(4, (16, 24, 40, 64), (16, 24, 40, 64, 64))
