"""The training loop, its optimizer, and the files that it writes."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from segtool.kernels.convolution import LARGEST, WEIGHT_BITS
from segtool.kernels.network_io import FIXED_POINT_ONE

WEIGHT_ONE = 1 << WEIGHT_BITS
_SAVE_EVERY = 500  # steps
_MUON_RATE, _ADAM_RATE, _DECAY = 0.007, 0.004, 0.04


class Muon(torch.optim.Optimizer):
    """Momentum made orthogonal (Jordan et al. 2024). PyTorch's own takes no convolutions."""

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                update = weight.grad.lerp(momentum.lerp_(weight.grad, 0.07), 0.93)
                weight.mul_(1 - group["lr"] * _DECAY)
                weight.sub_(_orthogonal(update.flatten(1)).view(weight.shape), alpha=group["lr"])


def _orthogonal(matrix: Tensor) -> Tensor:
    x = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    x = x / (x.norm() + 1e-9)
    for _ in range(5):  # Newton-Schulz, with the coefficients of Jordan et al.
        square = x @ x.T
        x = torch.addmm(
            x, torch.addmm(square, square, square, beta=-4.775, alpha=2.0315), x, beta=3.4445
        )
    return x.T if matrix.shape[0] > matrix.shape[1] else x


def fit(network: nn.Module, loss_at: Callable[[int], Tensor], steps: int, checkpoint: Path) -> None:
    """Goes on from `checkpoint` if it is there, and writes the weights beside it as it goes."""
    network.to(memory_format=torch.channels_last)
    named = dict(network.named_parameters())
    inner = [name for name in named if named[name].ndim > 1 and "head" not in name]
    optimizers = (
        Muon([named.pop(name) for name in inner], {"lr": _MUON_RATE}),
        torch.optim.AdamW(named.values(), _ADAM_RATE, (0.9, 0.99), weight_decay=0),
    )
    parts, first = (network, *optimizers), 0
    if checkpoint.exists():
        first, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    losses, start = [], time.monotonic()
    for step in range(first, steps):
        fraction = min((step + 1) / 100, 1, 1.4 * (1 - step / steps) + 0.01)
        loss = loss_at(step)
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimizer, rate in zip(optimizers, (_MUON_RATE, _ADAM_RATE), strict=True):
            optimizer.param_groups[0]["lr"] = rate * fraction
            optimizer.step()
        losses.append(loss.item())
        if (step + 1) % _SAVE_EVERY == 0 or step + 1 == steps:
            draft = checkpoint.with_suffix(".draft")
            torch.save([step + 1, *(part.state_dict() for part in parts)], draft)
            draft.replace(checkpoint)
            export(network, _largest_value(network, loss_at, step), checkpoint.with_suffix(".npz"))
            pace = (time.monotonic() - start) / len(losses)
            print(
                f"{checkpoint.stem} {step + 1}/{steps}: loss {np.mean(losses):.4f}, "
                f"{pace:.3f} s a step",
                flush=True,
            )
            losses, start = [], time.monotonic()


@torch.no_grad()
def _largest_value(network: nn.Module, loss_at: Callable[[int], Tensor], step: int) -> float:
    """The most that passes between two layers, in the middle one of the last few batches.

    A freak picture can give ten times as much. The kernels clip that, and scaling for it would
    cost every other picture its precision.
    """
    seen: list[float] = []
    peaks = []
    hooks = [
        layer.register_forward_pre_hook(lambda _, inputs: seen.append(float(inputs[0].abs().max())))
        for layer in network.modules()
        if isinstance(layer, nn.Conv2d)
    ]
    for earlier in range(max(step - 4, 0), step + 1):
        seen[:] = [1.0]
        loss_at(earlier)
        peaks.append(max(seen))
    for hook in hooks:
        hook.remove()
    return float(np.median(peaks))


def restore(network: nn.Module, path: Path) -> None:
    """Take the weights that `export` wrote."""
    with np.load(path, allow_pickle=False) as arrays:
        network.load_state_dict(
            {
                name: torch.tensor(
                    integer / (WEIGHT_ONE * (FIXED_POINT_ONE if name.endswith("bias") else 1))
                )
                for name, integer in arrays.items()
            }
        )


def export(network: nn.Module, largest: float, path: Path) -> None:
    """Whole numbers: weights in 16 bits, and biases in the 32 bits of the sums that they start.

    All values between the stems and the last head are scaled to fit, which changes no result.
    """
    arrays, fit = {}, min(0.6 * LARGEST / FIXED_POINT_ONE / largest, 1)
    for name, values in network.state_dict().items():
        is_last = name.startswith(("detail.head", "verdict.head"))
        if name.endswith("bias"):
            scale, dtype = WEIGHT_ONE * FIXED_POINT_ONE * (1 if is_last else fit), "int32"
        else:
            scale, dtype = (
                WEIGHT_ONE * (1 / fit if is_last else fit if "stem" in name else 1),
                "int16",
            )
        integer = np.rint(values.contiguous().numpy().astype(np.float64) * scale)
        if not np.abs(integer).max() < np.iinfo(dtype).max:
            raise SystemExit(f"{name} has grown too large to store; train with another --seed")
        arrays[name] = integer.astype(dtype)
    draft = path.with_suffix(".draft.npz")
    np.savez(draft, allow_pickle=False, **arrays)
    draft.replace(path)
