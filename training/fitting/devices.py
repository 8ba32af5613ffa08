"""Where a fit runs."""

import torch

from training.errors import ConfigError


def choose_device(asked: str) -> torch.device:
    available = torch.cuda.is_available()
    if asked == "cuda" and not available:
        raise ConfigError("--device cuda needs a GPU that PyTorch can use, and there is none here.")
    return torch.device("cuda" if available and asked != "cpu" else "cpu")
