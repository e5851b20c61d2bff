"""A strict second torch device whose values live on the CPU.

Like a GPU, it refuses mixed devices and `.numpy()`, and follows CUDA's autocast. It cannot check
kernels or memory. Importing it changes torch for good, so it needs a process of its own.
"""

import re
import traceback
from contextlib import contextmanager
from pathlib import Path

import torch
from torch.utils import backend_registration as registration
from torch.utils._pytree import tree_leaves, tree_map

NAME = "npu"  # Any name that transformers knows.
aten = torch.ops.aten
COPIES = {aten.copy_, aten._to_copy}
INDEXING = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
watchers = []  # Each is called with (op, args, kwargs, result).


class Backend(registration._DummyBackendModule):
    get_amp_supported_dtype = staticmethod(lambda: [torch.bfloat16, torch.float16])
    get_rng_state = staticmethod(lambda device=None: torch.get_rng_state())
    set_rng_state = staticmethod(lambda state, device=None: torch.set_rng_state(state))
    device = staticmethod(lambda index: torch.device("cpu"))


registration._setup_privateuseone_for_python_backend(NAME, Backend())
GPU = torch.device(NAME, 0)


class OnGpu(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        self = cls._make_wrapper_subclass(
            cls,
            values.shape,
            values.stride(),
            values.storage_offset(),
            dtype=values.dtype,
            device=GPU,
        )
        self.held = values
        return self

    def __repr__(self):
        return f"OnGpu({self.held})"

    @classmethod
    def __torch_dispatch__(cls, op, types, args=(), kwargs=None):
        try:
            return run(op, *args, **kwargs or {})
        except Exception:
            if (
                torch._C._current_graph_task_id() != -1
            ):  # In backward, torch would abort in silence.
                traceback.print_exc()
            raise


def run(op, *args, **kwargs):
    checked = (args[0], args[2:]) if op.overloadpacket in INDEXING else (args, kwargs)
    tensors = [t for t in tree_leaves(checked) if isinstance(t, torch.Tensor)]
    written = tensors[:1] if op._schema.is_mutable or op.overloadpacket in INDEXING else []
    if op.overloadpacket not in COPIES and any(
        t.is_cpu and (t.ndim or any(t is w for w in written)) for t in tensors
    ):
        raise RuntimeError(f"Expected all tensors to be on the same device, in {op}")
    given = {id(t.held): t for t in tensors if isinstance(t, OnGpu)} | {id(t): t for t in tensors}
    plain = tree_map(lambda t: t.held if isinstance(t, OnGpu) else t, (args, kwargs))
    target = kwargs.get("device") or GPU
    if "device" in kwargs:
        plain[1]["device"] = torch.device("cpu") if target.type == NAME else target
    with torch._C._DisableAutocast():
        result = op(*plain[0], **plain[1])
    if target.type == NAME:

        def wrap(t):
            return given[id(t)] if id(t) in given else OnGpu(t)

        with torch.inference_mode(
            args[0].is_inference() if op.is_view else torch.is_inference_mode_enabled()
        ):
            result = tree_map(lambda t: wrap(t) if isinstance(t, torch.Tensor) else t, result)
    for watcher in watchers:
        watcher(op, args, kwargs, result)
    return result


def waits(op, args, kwargs, result):
    """Whether the host would wait for a GPU here."""
    if op.overloadpacket in COPIES:
        source, target = (args[1], args[0]) if op is aten.copy_.default else (args[0], result)
        non_blocking = kwargs.get("non_blocking") or any(args[2:])
        return target.is_cpu or (source.is_cpu and not non_blocking)
    if op.overloadpacket in INDEXING:
        return any(i is not None and (i.dtype == torch.bool or i.is_cpu) for i in args[1])
    return bool({torch.Tag.data_dependent_output, torch.Tag.dynamic_output_shape} & set(op.tags))


@contextmanager
def synchronisations():
    """The operators that wait for the device within this block."""
    found = []
    watchers.append(lambda op, *call: waits(op, *call) and found.append(str(op)))
    try:
        yield found
    finally:
        watchers.pop()


kernels = torch.library.Library("aten", "IMPL")
for op in (
    aten.empty.memory_format,
    aten.empty_strided.default,
    aten.arange.default,
    aten.arange.start,
    aten.arange.start_step,
    aten.copy_.default,
):
    kernels.impl(op, lambda *a, op=op, **k: run(op, *a, **k), "PrivateUse1")
kernels.impl(
    "_copy_from",
    lambda src, dst, non_blocking=False: run(aten.copy_.default, dst, src, non_blocking),
    "PrivateUse1",
)
fused = aten._scaled_dot_product_flash_attention_for_cpu  # One kernel, as on CUDA.
kernels.impl(
    "scaled_dot_product_attention",
    lambda q, k, v, mask=None, p=0.0, causal=False, scale=None, enable_gqa=False: fused(
        q, k, v, p, causal, attn_mask=mask, scale=scale
    )[0],
    "AutogradPrivateUse1",
)


def floats(t):
    return isinstance(t, OnGpu) and t.is_floating_point() and t.dtype != torch.float64


# CUDA's autocast, from the op lists in torch's own header.
def autocasting(op, policy):
    def kernel(*args, **kwargs):
        dtypes = {t.dtype for t in tree_leaves((args, kwargs)) if floats(t)}
        low = policy == "LOWER_PRECISION_FP" or (
            policy == "PROMOTE" and torch.float32 not in dtypes
        )
        dtype = torch.get_autocast_dtype(NAME) if low else torch.float32
        with torch._C._ExcludeDispatchKeyGuard(
            torch._C.DispatchKeySet(torch._C.DispatchKey.AutocastPrivateUse1)
        ):
            args, kwargs = tree_map(lambda t: t.to(dtype) if floats(t) else t, (args, kwargs))
            return op(*args, **kwargs)

    return kernel


others = torch.library.Library("_", "IMPL")
others.fallback(torch.library.fallthrough_kernel, "AutocastPrivateUse1")
header = (Path(torch.__file__).parent / "include/ATen/autocast_mode.h").read_text()
for policy, body in re.findall(r"#define AT_FORALL_(\w+)\(_\)((?:.*\\\n)*.*)", header):
    for name, overload in re.findall(r" _\((\w+)(?:, (\w+))?\)", body):
        op = getattr(getattr(aten, name), overload or "default")
        kernels.impl(op, autocasting(op, policy), "AutocastPrivateUse1")
