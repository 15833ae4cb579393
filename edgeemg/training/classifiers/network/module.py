"""The network as a PyTorch module. Its maps are windows × depth × rows × columns."""

from math import prod

import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from edgeemg.definitions.network import FloatBlock, FloatNetwork
from edgeemg.spec.classifiers import NetworkSpec
from edgeemg.training.classifiers.network.plan import BlockPlan


class Block(nn.Module):
    def __init__(self, spec: NetworkSpec, plan: BlockPlan) -> None:
        super().__init__()
        self.plan, self.average = plan, spec.pooling == "average"
        depth, filters = plan.source.depth, plan.convolved.depth
        padding = (0, 0) if plan.streaming else (plan.kernel[0] // 2, plan.kernel[1] // 2)
        self.convolution = nn.Conv2d(depth, filters, plan.kernel, plan.stride, padding)
        normalised = spec.batch_norm and not plan.dense
        self.norm = nn.BatchNorm2d(filters) if normalised else None
        self.dropout = 0.0 if plan.dense else spec.dropout

    def forward(self, maps: Tensor) -> Tensor:
        maps = self.convolution(maps)
        if self.norm is not None:
            maps = self.norm(maps)
        maps = maps.relu_()
        if self.training and self.dropout:
            maps = drop(maps, self.dropout)
        if self.plan.pool != (1, 1):
            pool = nn.functional.avg_pool2d if self.average else nn.functional.max_pool2d
            maps = pool(maps, self.plan.pool)
        return maps.flatten(2).unsqueeze(2) if self.plan.streaming else maps

    def frozen(self) -> FloatBlock:
        """With the batch normalisation folded into the weights."""
        fused = fuse_conv_bn_eval(self.convolution, self.norm) if self.norm else self.convolution
        assert fused.bias is not None
        weights = fused.weight.detach().permute(0, 2, 3, 1).numpy().copy()
        bias = fused.bias.detach().numpy().copy()
        plan = self.plan
        return FloatBlock(weights, bias, plan.stride, plan.pool, self.average, plan.streaming)


def drop(maps: Tensor, rate: float) -> Tensor:
    """Dropout from 16 random bits a value. PyTorch's own takes a third of `kulwa`'s time."""
    count = maps.numel()
    bits = torch.empty(-(-count // 4), dtype=torch.int64).random_(-(2**63), None)
    draws = bits.view(torch.int16)[:count].as_strided(maps.shape, maps.stride())
    # The clamp gives 0 for a draw under the threshold and the scale for any other.
    threshold = round(rate * 2**16) - 2**15
    return maps * draws.float().sub_(threshold - 1).clamp_(0, 1).div_(1 - rate)


class Network(nn.Module):
    def __init__(self, spec: NetworkSpec, plans: list[BlockPlan], classes: int) -> None:
        super().__init__()
        self.shape = plans[0].source
        self.blocks = nn.Sequential(*(Block(spec, plan) for plan in plans))
        self.output = nn.Linear(plans[-1].output.depth, classes)

    def forward(self, windows: Tensor) -> Tensor:
        """From windows × time × channels to logits."""
        maps = (
            windows.flatten(1)[:, -prod(self.shape) :].reshape(-1, *self.shape).permute(0, 3, 1, 2)
        )
        return self.output(self.blocks(maps).flatten(1))

    def frozen(self) -> FloatNetwork:
        self.eval()
        blocks = tuple(block.frozen() for block in self.blocks if isinstance(block, Block))
        weights, bias = (p.detach().numpy().copy() for p in (self.output.weight, self.output.bias))
        return FloatNetwork(self.shape, blocks, weights, bias)
