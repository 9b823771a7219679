"""Running a bundle under ONNX Runtime, on the GPU where there is one.

The runtime is imported on first use, since an API process that serves stored forecasts needs none.
"""

import ctypes
import sys
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tailcast.errors import TailcastError
from tailcast.inference.bundle import Bundle, Card

Device = Literal["auto", "cuda", "cpu"]
CPU, CUDA = "CPUExecutionProvider", "CUDAExecutionProvider"
_BATCH = {CPU: 512, CUDA: 32_768}  # small enough for the cache; large enough to fill a GPU


class Model:
    """A bundle with its warm session. Sent to another process, it opens one session there."""

    def __init__(self, bundle: Bundle, device: Device = "auto") -> None:
        self.card, self._bundle, self._device = bundle.card, bundle, device
        self._session = _open(bundle, use_cuda=device != "cpu" and why_no_gpu() is None)
        self.provider: str = self._session.get_providers()[0]
        if device == "cuda" and self.provider != CUDA:
            raise TailcastError(
                "TAILCAST_DEVICE is cuda, but ONNX Runtime cannot use a GPU here. Check the NVIDIA "
                "driver and install the extra `gpu`, or set TAILCAST_DEVICE=auto"
            )

    def run(self, inputs: Mapping[str, NDArray]) -> dict[str, NDArray]:
        """Return every output on the card, for any number of cases.

        The outputs are bound, so each batch goes from the device straight into its rows of them.
        """
        cases, size = len(next(iter(inputs.values()))), _BATCH[self.provider]
        shapes = {output.name: output.shape[1:] for output in self._session.get_outputs()}
        outputs = {name: np.empty((cases, *shapes[name]), np.float32) for name in self.card.outputs}
        binding = self._session.io_binding()
        for rows in (slice(start, start + size) for start in range(0, cases, size)):
            for name, values in inputs.items():
                binding.bind_cpu_input(name, np.ascontiguousarray(values[rows]))
            for name, values in outputs.items():
                part = values[rows]
                binding.bind_output(name, "cpu", 0, part.dtype, part.shape, part.ctypes.data)
            self._session.run_with_iobinding(binding)
        return outputs

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.card.model_dump_json(), self._bundle.graph, self._device)


@lru_cache(maxsize=4)
def _received(card: str, graph: bytes, device: Device) -> Model:
    return Model(Bundle(Card.model_validate_json(card), graph), device)


def why_no_gpu() -> str | None:
    """Return what keeps CUDA from being tried, if anything.

    The driver is asked first: without one, ONNX Runtime falls back only after a page of errors.
    """
    import onnxruntime

    if CUDA not in onnxruntime.get_available_providers():
        return "this build of ONNX Runtime has no CUDA provider"
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return "no NVIDIA driver is installed"
    return "the NVIDIA driver finds no usable GPU" if driver.cuInit(0) else None


def _open(bundle: Bundle, *, use_cuda: bool) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    providers: list[Any] = [CPU]
    if use_cuda:
        onnxruntime.preload_dlls()
        providers.insert(0, (CUDA, {"use_tf32": "0"}))  # TF32 keeps only three digits
    try:
        return onnxruntime.InferenceSession(bundle.graph, options, providers)
    except Exception as error:  # ONNX Runtime's errors share no base class
        raise TailcastError(f"the model {bundle.card.name} cannot be loaded: {error}") from error
