"""A stored record as bytes: a line of JSON, and then its arrays as compressed doubles."""

from __future__ import annotations

import json
import math
import zlib
from typing import Any

import numpy as np

UNREADABLE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error)
"""What reading a record raises when it is not what this code wrote."""

_ARRAY = "array of shape"


def is_array(value: object) -> bool:
    """Whether this is an array that a record can hold."""
    return isinstance(value, np.ndarray) and value.dtype == np.float64


def encoded(record: Any) -> bytes:
    """The bytes of anything that JSON can hold, with arrays of doubles anywhere in it."""
    arrays = []

    def set_aside(value: Any) -> dict[str, tuple[int, ...]]:
        if not is_array(value):
            raise TypeError(f"A {type(value).__name__} cannot be part of a record.")
        arrays.append(value.astype("<f8").tobytes())
        return {_ARRAY: value.shape}

    head = json.dumps(record, default=set_aside).encode()
    return head + b"\n" + zlib.compress(b"".join(arrays), level=1)


def decoded(content: bytes) -> Any:
    """The record that `encoded` was given, with lists in place of its tuples."""
    head, _, tail = content.partition(b"\n")
    numbers = np.frombuffer(zlib.decompress(tail), "<f8")

    def put_back(mapping: dict[str, Any]) -> Any:
        nonlocal numbers
        if _ARRAY not in mapping:
            return mapping
        own, numbers = np.split(numbers, [math.prod(mapping[_ARRAY])])
        return own.reshape(mapping[_ARRAY]).astype(float)

    return json.loads(head, object_hook=put_back)
