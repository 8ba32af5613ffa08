"""Fitting models in PyTorch, and exporting them as bundles."""

import os

# On CUDA, PyTorch sends some products to Triton, which needs a C compiler when it first runs.
os.environ.setdefault("TORCH_DISABLE_NATIVE_JIT", "1")
