"""Gradient descent with PyTorch.

First the rate is constant, and training stops early once the loss on held-out repetitions stops
falling. From the best epoch it goes on with every repetition while the rate falls to zero.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from math import ceil, inf

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import cross_entropy

from edgeemg.definitions.network import FloatNetwork
from edgeemg.feedback import Advance, progress
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.spec.classifiers import NetworkSpec
from edgeemg.training.classifiers.network.module import Network
from edgeemg.training.classifiers.network.plan import BlockPlan


def descend(
    spec: NetworkSpec,
    plans: list[BlockPlan],
    windows: NDArray[np.int16],
    labels: NDArray[np.int64],
    classes: int,
    held_out: NDArray[np.bool_],
    seed: int,
) -> FloatNetwork:
    """`windows` is windows × time × channels, in Q10. Those `held_out` decide when to stop."""
    annealed = int(spec.epochs * spec.anneal)
    with _repeatable(seed, spec.threads), progress("Training the network", spec.epochs) as advance:
        network = Network(spec, plans, classes)
        trainer = _Trainer(spec, network, torch.tensor(windows), torch.tensor(labels), advance)
        trainer.run_steady(spec.epochs - annealed, torch.tensor(held_out))
        for epoch in range(annealed):
            rates = (1 - epoch / annealed, 1 - (epoch + 1) / annealed)
            trainer.run_epoch(torch.arange(len(labels)), *rates)
        return network.frozen()


@contextmanager
def _repeatable(seed: int, threads: int) -> Iterator[None]:
    """Leaves the caller's random state and thread count as they were."""
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(before)


class _Trainer:
    def __init__(
        self, spec: NetworkSpec, network: Network, windows: Tensor, labels: Tensor, advance: Advance
    ) -> None:
        self.spec, self.network, self.advance = spec, network, advance
        self.windows, self.labels = windows, labels
        self.optimiser = torch.optim.Adam(network.parameters(), spec.learning_rate, fused=True)

    def run_steady(self, epochs: int, held_out: Tensor) -> None:
        fitted, watched = torch.where(~held_out)[0], torch.where(held_out)[0]
        best_loss, best_epoch, best_state = inf, 0, None
        for epoch in range(epochs):
            self.run_epoch(fitted, 1, 1)
            if not len(watched):
                continue
            loss = self.loss(watched)
            if loss < best_loss:
                best_loss, best_epoch, best_state = loss, epoch, deepcopy(self.network.state_dict())
            elif epoch - best_epoch >= self.spec.patience:
                self.advance(epochs - 1 - epoch)
                break
        if best_state is not None:
            self.network.load_state_dict(best_state)

    def run_epoch(self, chosen: Tensor, first_rate: float, last_rate: float) -> None:
        """The rates are shares of the spec's."""
        self.network.train()
        # Batches of even size: batch normalisation cannot use a last batch of one window.
        count = min(ceil(len(chosen) / self.spec.batch), max(1, len(chosen) // 2))
        batches = chosen[torch.randperm(len(chosen))].tensor_split(count)
        for batch, rate in zip(
            batches, np.linspace(first_rate, last_rate, count + 1), strict=False
        ):
            self.optimiser.param_groups[0]["lr"] = float(rate) * self.spec.learning_rate
            logits = self.network(self.jittered(self.z_scores(batch)))
            self.optimiser.zero_grad()
            smoothing = self.spec.label_smoothing
            cross_entropy(logits, self.labels[batch], label_smoothing=smoothing).backward()
            self.optimiser.step()
            self.advance(1 / count)

    def z_scores(self, batch: Tensor) -> Tensor:
        return self.windows[batch] * 2.0**-INPUT_FRACTION_BITS

    def jittered(self, windows: Tensor) -> Tensor:
        """Random gains, as from a change of effort or of skin contact."""
        count, _, channels = windows.shape
        shared = torch.randn(count, 1, 1) * self.spec.gain_jitter
        return windows * (shared + torch.randn(count, 1, channels) * self.spec.channel_jitter).exp()

    @torch.no_grad()
    def loss(self, chosen: Tensor) -> float:
        self.network.eval()
        logits = torch.cat([self.network(self.z_scores(b)) for b in chosen.split(self.spec.batch)])
        return float(cross_entropy(logits, self.labels[chosen]))
