"""Work and answers on their way between the caller and a worker.

They are serialised as Dask would, but here, so that the scheduler opens nothing of ours and
arrays arrive as they left. No file is ever read or written in this form.
"""

import io
import pickle
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ...data.stations import Stations
from ..request import Request
from .address import Cluster

# In QGIS, the library is a part of the plugin's package.
_PACKAGE = __name__.removesuffix(".tools.cluster.parcel")

Parcel = tuple[str, bytes]  # the sender's name for the package, and the content


def pack(content: Any) -> Parcel:
    buffer = io.BytesIO()
    _Packer(buffer, protocol=5).dump(content)
    return _PACKAGE, buffer.getvalue()


def unpack(parcel: Parcel) -> Any:
    sender, content = parcel

    class Unpacker(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            if f"{module}.".startswith(f"{sender}."):
                module = _PACKAGE + module.removeprefix(sender)
            return super().find_class(module, name)

    return Unpacker(io.BytesIO(content)).load()


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if type(item) is np.ndarray and not item.flags.forc and not item.dtype.hasobject:
            own = item[tuple(slice(None if stride else 1) for stride in item.strides)]
            return _laid_out, (np.ascontiguousarray(own), item.shape, item.strides)
        if isinstance(item, ModuleType) and item.__name__.startswith(f"{_PACKAGE}."):
            return _own_module, (item.__name__.removeprefix(_PACKAGE),)
        if isinstance(item, Cluster):  # a unit's own units stay on its worker
            return type(None), ()
        # The inputs as they were given, and the raw rows, are large and of no use to a unit.
        if isinstance(item, Request):
            return item.without_inputs().__reduce_ex__(1)
        if isinstance(item, Stations):
            return replace(item, _hours=None, _days=None, _other_columns=None).__reduce_ex__(1)
        return super().reducer_override(item)


def _laid_out(values: np.ndarray, shape: tuple[int, ...], strides: tuple[int, ...]) -> np.ndarray:
    """A view with its sender's strides. They set the order of a sum, and so its last bit."""
    reaches = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
    memory = np.empty(sum(map(abs, reaches)) + values.itemsize, np.uint8)
    start = -sum(reach for reach in reaches if reach < 0)
    np.ndarray(values.shape, values.dtype, memory.data, start, strides)[...] = values
    return np.ndarray(shape, values.dtype, memory.data, start, strides)


def _own_module(name: str) -> ModuleType:
    return import_module(name, _PACKAGE)
