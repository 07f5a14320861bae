"""The training loop and its optimizer."""

from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch import Tensor, nn

Loss = Callable[[int], Tensor]  # the loss of the batch for a step
_WEIGHT_DECAY = 0.04
_ADAM_RATIO = 0.55  # Adam's learning rate, for biases and heads, over Muon's


def has_fast_bfloat16() -> bool:
    """Return whether the processor multiplies bfloat16, which saves a third of the time."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


class Muon(torch.optim.Optimizer):
    """Orthogonalized momentum (Jordan et al. 2024). PyTorch's own takes no convolutions."""

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                update = weight.grad.lerp(momentum.lerp_(weight.grad, 0.07), 0.93)
                weight.mul_(1 - group["lr"] * _WEIGHT_DECAY)
                weight.sub_(_orthogonal(update.flatten(1)).view(weight.shape), alpha=group["lr"])


def _orthogonal(matrix: Tensor) -> Tensor:
    x = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    x = (x / (x.norm() + 1e-9)).to(torch.bfloat16 if has_fast_bfloat16() else x.dtype)
    for _ in range(5):  # Newton-Schulz, with the coefficients of Jordan et al.
        square = x @ x.T
        x = torch.addmm(
            x, torch.addmm(square, square, square, beta=-4.775, alpha=2.0315), x, beta=3.4445
        )
    return x.T if matrix.shape[0] > matrix.shape[1] else x


class Trainer:
    """Trains the parameters of a network that are not frozen, for a fixed number of steps."""

    def __init__(self, network: nn.Module, steps: int, learning_rate: float) -> None:
        self._network = network.to(memory_format=torch.channels_last)
        self._steps, self._rates = steps, (learning_rate, _ADAM_RATIO * learning_rate)
        named = {name: each for name, each in network.named_parameters() if each.requires_grad}
        inner = [name for name in named if named[name].ndim > 1 and "head" not in name]
        self._optimizers = (
            Muon([named.pop(name) for name in inner], {"lr": learning_rate}),
            torch.optim.AdamW(named.values(), betas=(0.9, 0.99), weight_decay=0),
        )
        self.step = 0

    def run(self, loss_at: Loss) -> Iterator[float]:
        """Take the remaining steps, and yield the loss after each."""
        warm_up = min(100, self._steps / 20)
        while (step := self.step) < self._steps:
            schedule = min((step + 1) / warm_up, 1, 1.25 * (1 - step / self._steps) + 0.01)
            loss = loss_at(step)
            self._network.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(self._network.parameters(), 1.0)
            for optimizer, rate in zip(self._optimizers, self._rates, strict=True):
                optimizer.param_groups[0]["lr"] = rate * schedule
                optimizer.step()
            self.step += 1
            yield loss.item()

    def state_dict(self) -> list[Any]:
        return [self.step, *(part.state_dict() for part in (self._network, *self._optimizers))]

    def load_state_dict(self, state: list[Any]) -> None:
        self.step, *states = state
        for part, saved in zip((self._network, *self._optimizers), states, strict=True):
            part.load_state_dict(saved)
