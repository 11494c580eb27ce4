"""A small network, and the one loop that trains it.

Torch trains it. Its weights live in NumPy, where a single forecast is several times cheaper.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from covbandit_common.checks import Array
from covbandit_common.extras import imported

BATCH = 128
Layers = list[Array]  # each is (inputs + 1, outputs), with the biases in its last row


def initial(sizes: list[int], rng: np.random.Generator) -> Layers:
    """He's initialisation, but for outputs that start near 0."""
    torch = imported("torch", "neural")
    # The first optimiser imports much of torch. That is done now, so that no step is slow.
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])
    layers = [rng.normal(0, np.sqrt(2 / (m + 1)), (m + 1, n)) for m, n in itertools.pairwise(sizes)]
    layers[-1] *= 0.1
    return [layer.astype(np.float32) for layer in layers]


def activations(layers: Layers, rows: Array) -> list[Array]:
    """What each layer takes in, with a 1 for its biases; and last, the outputs."""
    found, values = [], rows
    for layer in layers:
        found.append(np.concatenate([values, np.ones((len(rows), 1))], axis=1))
        outputs = found[-1] @ layer
        values = np.maximum(outputs, 0)
    return [*found, outputs]


def slopes(layers: Layers, found: list[Array], outputs: slice) -> list[Array]:
    """By layer: how each chosen output changes with that layer's sums.

    The gradient of the output in a layer's weights is the outer product of its input and this.
    """
    back = [np.eye(layers[-1].shape[1])[outputs]]
    for layer, taken in zip(layers[:0:-1], found[-2:0:-1], strict=True):
        back.append((back[-1] @ layer[:-1].T) * (taken[:, :-1] > 0))
    return back[::-1]


def train(
    layers: Layers, batches: Iterable[tuple[Array, Array, Array]], steps: int, rate: float
) -> None:
    """Adam on the squared error, in place. A batch has inputs, the outputs to fit, and targets."""
    torch = imported("torch", "neural")
    weights = [torch.from_numpy(layer).requires_grad_() for layer in layers]
    optimiser, threads = torch.optim.Adam(weights, lr=rate, fused=True), torch.get_num_threads()
    torch.set_num_threads(1)  # faster for so small a network, and the same on every machine
    try:
        with torch.enable_grad():
            for step, batch in enumerate(batches):
                rows, pulled, targets = map(torch.from_numpy, batch)
                values, wanted = rows.float(), targets.float()
                for index, weight in enumerate(weights):
                    values = torch.addmm(
                        weight[-1], values.relu() if index else values, weight[:-1]
                    )
                optimiser.param_groups[0]["lr"] = rate * (1 - step / steps)  # to end near a minimum
                optimiser.zero_grad()
                (values.gather(1, pulled[:, None])[:, 0] - wanted).square().mean().backward()
                optimiser.step()
    finally:
        torch.set_num_threads(threads)
