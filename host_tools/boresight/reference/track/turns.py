"""Quaternions along the last axis, in few calls of numpy, as the tracker goes epoch by epoch."""

import numpy as np

from boresight.core.geometry import Floats

NO_TURN = np.array([1.0, 0.0, 0.0, 0.0])
INVERSE = np.array([1.0, -1.0, -1.0, -1.0])  # a factor

_AXES = np.eye(3)
_CROSS = np.cross(_AXES[:, None], _AXES)  # of each axis with each

_PRODUCT = np.zeros((4, 4, 4))  # of each of 1, i, j and k with each
_PRODUCT[0] = _PRODUCT[:, 0] = np.eye(4)
_PRODUCT[1:, 1:, 0], _PRODUCT[1:, 1:, 1:] = -_AXES, _CROSS
_MATRIX = np.einsum("ajc,cbi,b->abij", _PRODUCT[:, 1:], _PRODUCT[..., 1:], INVERSE).reshape(16, 9)
_PRODUCTS = _PRODUCT.reshape(16, 4)
_SKEW = _CROSS.swapaxes(1, 2).reshape(3, 9)


def product(first: Floats, second: Floats) -> Floats:
    return _pairs(first, second) @ _PRODUCTS


def matrix(quaternion: Floats) -> Floats:
    return (_pairs(quaternion, quaternion) @ _MATRIX).reshape(*quaternion.shape[:-1], 3, 3)


def crossing(vector: Floats) -> Floats:
    """The matrix that takes any other vector to `vector` x it."""
    return (vector @ _SKEW).reshape(*vector.shape, 3)


def cross(first: Floats, second: Floats) -> Floats:
    return _pairs(first, second) @ _CROSS.reshape(9, 3)


def turn(vector: Floats) -> Floats:
    """About a vector, by its length in radians: 0.02 degrees short at 30, and never a half turn."""
    square = (vector * vector).sum(axis=-1, keepdims=True)
    quaternion = np.ones((*vector.shape[:-1], 4))
    quaternion[..., 1:] = vector * (0.5 + square / 24)
    return unit(quaternion)


def unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.sqrt((vector * vector).sum(axis=-1, keepdims=True)))


def _pairs(first: Floats, second: Floats) -> Floats:
    pairs = first[..., :, None] * second[..., None, :]
    return pairs.reshape(*pairs.shape[:-2], pairs.shape[-1] ** 2)
