"""The seed of a call that was given none."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from ..data.trajectories import Trajectories


def default_seed(purpose: str, *arrays: ArrayLike) -> int:
    """Return a seed that is the same for the same purpose and numbers, and differs otherwise.

    A call thus repeats its result, and yet shares no random numbers with the call that made its
    input. Only nine digits of each array's norm count, so that another machine's rounding gives the
    same seed. The seed has 48 bits, which any reader of JSON holds exactly.
    """
    norms = [f"{np.linalg.norm(np.nan_to_num(array)):.9g}" for array in arrays]
    digest = hashlib.sha256(repr([purpose, norms]).encode()).digest()
    return int.from_bytes(digest[:6])


def require_other_seed(name: str, data: Trajectories, seed: int) -> None:
    """Refuse the seed that made `data`. Solutions under one force draw together."""
    if seed == data.parameters.get("seed"):
        raise ValueError(
            f"{name} was itself simulated with seed={seed}, so its random numbers would repeat; "
            "leave out seed, or give another"
        )
