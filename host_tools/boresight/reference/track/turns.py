"""Quaternions along the last axis, in few calls of numpy, as the tracker goes epoch by epoch."""

import numpy as np

from boresight.core.geometry import Floats

NO_TURN = np.array([1.0, 0.0, 0.0, 0.0])
INVERSE = np.array([1.0, -1.0, -1.0, -1.0])  # a factor
EYE = np.eye(3)

_PRODUCT = np.zeros((4, 4, 4))  # of each of 1, i, j and k with each
_PRODUCT[0] = _PRODUCT[:, 0] = np.eye(4)
_PRODUCT[1:, 1:, 0], _PRODUCT[1:, 1:, 1:] = -EYE, np.cross(EYE[:, None], EYE)
_MATRIX = np.einsum("ajc,cbi,b->abij", _PRODUCT[:, 1:], _PRODUCT[..., 1:], INVERSE).reshape(16, 9)
_PRODUCTS = _PRODUCT.reshape(16, 4)
_SUM = np.ones((4, 1))
_PURE = np.eye(4)[1:]


def product(first: Floats, second: Floats) -> Floats:
    return _pairs(first, second) @ _PRODUCTS


def matrix(quaternion: Floats) -> Floats:
    return np.reshape(_pairs(quaternion, quaternion) @ _MATRIX, (*quaternion.shape[:-1], 3, 3))


def turned(quaternion: Floats, vector: Floats) -> Floats:
    """Further, about a vector in its own frame and by that vector's length in radians.

    The turn is 0.01 degrees short at 30, and never reaches a half turn, which reins in wild steps.
    """
    tangent = vector * ((vector * vector) @ _SUM[1:] / 24 + 0.5)
    return unit(product(quaternion, pure(tangent) + NO_TURN))


def unit(quaternion: Floats) -> Floats:
    return np.asarray(quaternion / np.sqrt((quaternion * quaternion) @ _SUM))


def pure(vector: Floats) -> Floats:
    return vector @ _PURE


def _pairs(first: Floats, second: Floats) -> Floats:
    pairs = first[..., :, None] * second[..., None, :]
    return pairs.reshape(*pairs.shape[:-2], 16)
