"""Buffers for vector code."""

import math

import numpy as np
from numpy.typing import DTypeLike

from gpumotif.compute.native.simd import PADDING, VECTOR_BYTES


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line. Pages that are never touched take no memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    skip = -raw.ctypes.data % VECTOR_BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)


def padded(array: np.ndarray) -> np.ndarray:
    """A copy with room for a vector after the end of each row."""
    copy = np.zeros((*array.shape[:-1], array.shape[-1] + PADDING), array.dtype)
    copy[..., : array.shape[-1]] = array
    return copy
