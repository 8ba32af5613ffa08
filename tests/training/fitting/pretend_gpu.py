"""A stand-in for a GPU, which computes on the CPU and enforces CUDA's rules on where tensors are.

Meta tensors hold no values, so a fit could not take one decision on them. Here a tensor is "on the
GPU" when its storage is marked, which its views and `Parameter.data` then follow.
It does not watch backward passes.
"""

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

GPU, CPU = torch.device("cuda"), torch.device("cpu")

_DEVICE = torch.Tensor.device
_NEED_THE_CPU = {"numpy", "__array__"}
# CUDA lets these take tensors from both sides.
_CROSSING = {"copy_", "_has_compatible_shallow_copy_type", "__set__"}
_INDEXING = {"__getitem__", "__setitem__"}
# From the documentation of `torch.use_deterministic_algorithms`.
_GRADIENT_IN_ANY_ORDER, _ALWAYS_IN_ANY_ORDER = {"gather", "index_select"}, {"cumsum"}


class WrongDeviceError(AssertionError):
    pass


def is_on_gpu(tensor):
    return getattr(tensor.untyped_storage(), "on_gpu", False)


def _tensors(values):
    return [each for each in tree_leaves(values) if isinstance(each, torch.Tensor)]


def _marked(result):
    for tensor in _tensors(result):
        tensor.untyped_storage().on_gpu = True
    return result


class PretendGpu(TorchFunctionMode):
    def __init__(self):
        super().__init__()
        self.calls_on_gpu = 0

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs, name = dict(kwargs or {}), func.__name__
        if name == "__get__" and func.__self__ is _DEVICE:
            return GPU if is_on_gpu(args[0]) else CPU
        if name in ("to", "cpu"):
            return self._move(name, args, kwargs)
        if kwargs.get("device") is not None:
            wanted = torch.device(kwargs["device"]).type
            made = func(*args, **kwargs | {"device": CPU})
            return _marked(made) if wanted == "cuda" else made

        given = _tensors((args, kwargs))
        if name in _CROSSING or not any(map(is_on_gpu, given)):
            return func(*args, **kwargs)
        self.calls_on_gpu += 1
        if name in _NEED_THE_CPU:
            raise WrongDeviceError(f"{name} was called on a tensor on the GPU")
        if name in _GRADIENT_IN_ANY_ORDER and args[0].requires_grad:
            assert torch.are_deterministic_algorithms_enabled(), f"{name} would not repeat"
        assert name not in _ALWAYS_IN_ANY_ORDER, f"{name} would not repeat"
        if name in _INDEXING and is_on_gpu(args[0]):
            given = _tensors(args[2:])
        # A CPU tensor with no axes counts as a number.
        if any(each.ndim and not is_on_gpu(each) for each in given):
            raise WrongDeviceError(f"{name} was given tensors on both devices")
        return _marked(func(*args, **kwargs))

    @staticmethod
    def _move(name, args, kwargs):
        tensor, device, dtype = args[0], CPU, None
        if name == "to":
            device, dtype, *_ = torch._C._nn._parse_to(*args[1:], **kwargs)
            if len(args) > 1 and isinstance(args[1], torch.Tensor):
                device = GPU if is_on_gpu(args[1]) else CPU
        to_gpu = is_on_gpu(tensor) if device is None else device.type == "cuda"
        moved = tensor.to(dtype or tensor.dtype, copy=to_gpu != is_on_gpu(tensor))
        return _marked(moved) if to_gpu else moved
