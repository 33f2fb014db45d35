"""An example for `edge-bench profile`: ResNet-50 with three exits, cut after res3a and res4a as in the paper."""

import torch
from torch import Tensor, nn

_CLASSES = 1000
_STAGES = ((64, 3), (128, 4), (256, 6), (512, 3))
"""The width and the number of residual units of stages 2 to 5.

They are from He et al., "Deep Residual Learning for Image Recognition", 2016.
"""
_EARLY_EXITS = ((3, 0), (4, 0))
"""The stage and the unit that each early exit follows: res3a and res4a."""


def three_exits() -> tuple[list[nn.Module], Tensor]:
    """Build the model. Its weights are random, since latency does not depend on them.

    Returns:
        The three blocks, and an example input: a batch of one image.
    """
    channels = 64
    layers: list[nn.Module] = [
        _convolution(3, channels, kernel=7, stride=2),
        nn.ReLU(inplace=True),
        nn.MaxPool2d(kernel_size=3, stride=2, padding=1),
    ]
    blocks: list[nn.Module] = []
    for stage, (width, units) in enumerate(_STAGES, start=2):
        for unit in range(units):
            halves_the_image = stage > 2 and unit == 0
            bottleneck = _Bottleneck(channels, width, stride=2 if halves_the_image else 1)
            layers.append(bottleneck)
            channels = bottleneck.outputs
            if (stage, unit) in _EARLY_EXITS:
                blocks.append(_Block(layers, channels))
                layers = []
    blocks.append(_Block(layers, channels))
    return blocks, torch.randn(1, 3, 224, 224)


def _convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, padding=kernel // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs))


class _Bottleneck(nn.Module):
    """One residual unit: it narrows the channels to `width`, convolves, and widens them to four times that."""

    def __init__(self, inputs: int, width: int, stride: int) -> None:
        super().__init__()
        self.outputs = 4 * width
        self.shortcut: nn.Module = nn.Identity()
        if inputs != self.outputs:
            self.shortcut = _convolution(inputs, self.outputs, kernel=1, stride=stride)
        self.branch = nn.Sequential(
            _convolution(inputs, width, kernel=1),
            nn.ReLU(inplace=True),
            _convolution(width, width, kernel=3, stride=stride),
            nn.ReLU(inplace=True),
            _convolution(width, self.outputs, kernel=1),
        )

    def forward(self, features: Tensor) -> Tensor:
        return (self.branch(features) + self.shortcut(features)).relu_()


class _Block(nn.Module):
    """Layers, and an exit after them. That an exit is a pooled linear classifier is assumed."""

    def __init__(self, layers: list[nn.Module], outputs: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(*layers)
        self.classifier = nn.Linear(outputs, _CLASSES)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """The features for the next block, and this exit's scores for the classes."""
        features = self.layers(features)
        return features, self.classifier(features.mean(dim=(2, 3)))
