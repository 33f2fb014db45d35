"""An example for `edge-bench profile`: ResNet-50 with three exits, cut after res3a and res4a as in the paper."""

import torch
from torch import Tensor, nn

_CLASSES = 1000
_STAGES = ((64, 3), (128, 4), (256, 6), (512, 3))
"""Width and number of units (He et al., "Deep Residual Learning for Image Recognition", 2016)."""


def _convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, bias=False), nn.BatchNorm2d(outputs))


class _Bottleneck(nn.Module):
    def __init__(self, inputs: int, width: int, stride: int) -> None:
        super().__init__()
        self.outputs = 4 * width
        self.shortcut = nn.Identity() if inputs == self.outputs else _convolution(inputs, self.outputs, 1, stride)
        self.branch = nn.Sequential(
            *(_convolution(inputs, width, 1), nn.ReLU(inplace=True)),
            *(_convolution(width, width, 3, stride), nn.ReLU(inplace=True)),
            _convolution(width, self.outputs, 1),
        )

    def forward(self, features: Tensor) -> Tensor:
        return (self.branch(features) + self.shortcut(features)).relu_()


class _Block(nn.Module):
    """Layers, and an exit after them. That an exit is a pooled linear classifier is assumed."""

    def __init__(self, layers: list[nn.Module], outputs: int) -> None:
        super().__init__()
        self.layers, self.classifier = nn.Sequential(*layers), nn.Linear(outputs, _CLASSES)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        features = self.layers(features)
        return features, self.classifier(features.mean(dim=(2, 3)))


def three_exits() -> tuple[list[nn.Module], Tensor]:
    """The blocks, and an example input. The weights are random, since latency does not depend on them."""
    layers: list[nn.Module] = [_convolution(3, 64, 7, 2), nn.ReLU(inplace=True), nn.MaxPool2d(3, 2, 1)]
    blocks: list[nn.Module] = []
    channels = 64
    for stage, (width, units) in enumerate(_STAGES):
        for unit in range(units):
            layers.append(_Bottleneck(channels, width, stride=2 if stage and not unit else 1))
            channels = 4 * width
            if stage in (1, 2) and not unit:
                blocks.append(_Block(layers, channels))
                layers = []
    return [*blocks, _Block(layers, channels)], torch.randn(1, 3, 224, 224)
