"""One training run of one network, with its checkpoints, its validation and its weights."""

import hashlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from segtool import learning
from segtool.learning.optimization import Trainer
from segtool.learning.quantization import quantize, restore, typical_peak
from segtool.methods.automatic import inputs
from segtool.methods.automatic.layers import from_arrays, to_arrays
from training.configs import CONFIGS
from training.examples import Sources
from training.generate.fonts import missing_fonts

SAVE_EVERY = 1000  # steps
_VALIDATION_BATCHES = 16


class Run(NamedTuple):
    """The settings that a checkpoint must share with the run that resumes it."""

    network: str
    steps: int
    learning_rate: float
    seed: int
    start: Path | None  # the weights to start from


def train(run: Run, data: Sources, held_out: Sources, folder: Path) -> Iterator[str]:
    """Train, or resume from the checkpoint in `folder`, and yield a line at each save."""
    config, checkpoint = CONFIGS[run.network], folder / f"{run.network}.pt"
    torch.manual_seed(run.seed)
    network = config.network()
    if run.start:
        with np.load(run.start, allow_pickle=False) as arrays:
            restore(network, from_arrays(arrays))
    trainer, identity = Trainer(network, run.steps, run.learning_rate), _fingerprint(run, data)
    if checkpoint.exists():
        saved_identity, state = torch.load(checkpoint)
        if saved_identity != identity:
            raise SystemExit(
                f"{checkpoint} is from a run with other data, settings or code; "
                "remove it to start afresh, or give another --out"
            )
        trainer.load_state_dict(state)
        yield f"{run.network}: resuming {checkpoint} at step {trainer.step}"
    validation_loss = config.loss(network, held_out, run.seed + 1)
    losses, start = [], time.monotonic()
    for loss in trainer.run(config.loss(network, data, run.seed)):
        losses.append(loss)
        if trainer.step % SAVE_EVERY and trainer.step < run.steps:
            continue
        network.eval()
        with torch.no_grad():
            batches = range(min(_VALIDATION_BATCHES, run.steps))
            validation = np.mean([validation_loss(number).item() for number in batches])
        layers = quantize(network, typical_peak(network, validation_loss, min(5, run.steps)))
        network.train()
        temporary = checkpoint.with_suffix(".tmp.npz")
        np.savez(temporary, allow_pickle=False, **to_arrays(layers))
        temporary.replace(checkpoint.with_suffix(".npz"))
        torch.save([identity, trainer.state_dict()], temporary)
        temporary.replace(checkpoint)
        yield (
            f"{run.network} {trainer.step}/{run.steps}: training loss {np.mean(losses):.4f}, "
            f"validation loss {validation:.4f}, "
            f"{(time.monotonic() - start) / len(losses):.3f} s a step"
        )
        losses, start = [], time.monotonic()


def _fingerprint(run: Run, data: Sources) -> str:
    """Return a digest of all that a run depends on: settings, images, fonts and code."""
    digest = hashlib.sha256(repr((run._replace(start=None), missing_fonts())).encode())
    code = [*Path(__file__).parent.rglob("*.py"), *Path(learning.__path__[0]).glob("*.py")]
    for path in [*sorted(code), Path(inputs.__file__), *filter(None, [run.start])]:
        digest.update(path.read_bytes())
    for name, samples in (*sorted(data.pages.items()), *sorted(data.objects.items())):
        digest.update(name.encode())
        for sample in samples:
            for array in (sample.image, sample.truth, sample.labels):
                digest.update(b"" if array is None else np.ascontiguousarray(array).data)
    for paper in (*data.papers, *(each.image for own in data.scans.values() for each in own)):
        digest.update(paper.tobytes())
    return digest.hexdigest()
