"""Averages the weights of two stages of one network, which evens out the luck of each.

The second must have been tuned from the first (Wortsman et al. 2022).
"""

import argparse
from pathlib import Path

import numpy as np

from segtool.learning.quantization import quantize_layer
from segtool.methods.automatic.layers import LayerWeights, from_arrays, to_arrays

Layers = dict[str, LayerWeights]


def averaged(first: Layers, second: Layers, fraction: float) -> Layers:
    """Return the weights that lie `fraction` of the way from `first` to `second`."""

    def mean(name: str, field: int) -> np.ndarray:
        one, other = (each[name][field] / 2 ** each[name].shift for each in (first, second))
        return np.asarray((1 - fraction) * one + fraction * other)

    return {name: quantize_layer(mean(name, 0), mean(name, 1)) for name in first}


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.average", description=__doc__)
    for name in ("first", "second", "output"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--fraction", type=float, default=0.5, help="the weight of the second")
    arguments = parser.parse_args()
    with np.load(arguments.first) as first, np.load(arguments.second) as second:
        layers = averaged(from_arrays(first), from_arrays(second), arguments.fraction)
    np.savez(arguments.output, allow_pickle=False, **to_arrays(layers))


if __name__ == "__main__":
    main()
