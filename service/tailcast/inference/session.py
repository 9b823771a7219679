"""Running a bundle under ONNX Runtime, on the GPU where there is one."""

import ctypes
import sys
from collections.abc import Mapping
from typing import Literal

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from tailcast.errors import TailcastError
from tailcast.inference.bundle import Bundle

Device = Literal["auto", "cuda", "cpu"]
CPU, CUDA = "CPUExecutionProvider", "CUDAExecutionProvider"
_BATCH = {CPU: 512, CUDA: 32_768}  # small enough for the cache; large enough to fill a GPU


class Model:
    """A bundle with its warm session."""

    def __init__(self, bundle: Bundle, device: Device = "auto") -> None:
        self.card = bundle.card
        self._session = _open(bundle, use_cuda=device != "cpu" and _cuda_is_present())
        self.provider: str = self._session.get_providers()[0]
        if device == "cuda" and self.provider != CUDA:
            raise TailcastError(
                "TAILCAST_DEVICE is cuda, but ONNX Runtime cannot use a GPU here. Check the NVIDIA "
                "driver and install the extra `gpu`, or set TAILCAST_DEVICE=auto"
            )

    def run(self, inputs: Mapping[str, NDArray]) -> dict[str, NDArray]:
        """Return every output on the card, for any number of cases."""
        names, size = list(self.card.outputs), _BATCH[self.provider]
        batches = [
            self._session.run(names, {name: x[start : start + size] for name, x in inputs.items()})
            for start in range(0, len(next(iter(inputs.values()))), size)
        ]
        return dict(zip(names, map(np.concatenate, zip(*batches, strict=True)), strict=True))


def _open(bundle: Bundle, *, use_cuda: bool) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    if use_cuda:
        onnxruntime.preload_dlls()
    try:
        return onnxruntime.InferenceSession(bundle.graph, options, [CUDA, CPU][not use_cuda :])
    except Exception as error:  # ONNX Runtime's errors share no base class
        raise TailcastError(f"the model {bundle.card.name} cannot be loaded: {error}") from error


def _cuda_is_present() -> bool:
    """Ask the driver first: without one, ONNX Runtime falls back only after a page of errors."""
    if CUDA not in onnxruntime.get_available_providers():
        return False
    try:
        return (
            ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1").cuInit(0) == 0
        )
    except OSError:
        return False
