"""The sums of products from which least squares is solved."""

from .arrays import Lanes, local, loop
from .compiler import kernel


@kernel
def add_products(design: Lanes, gram: Lanes) -> None:
    """Add Σₙ conj(xᵢⁿ)·xⱼⁿ to gram[k, i, j], for j ≤ i."""
    total = local(1)
    for k in loop(0, design.shape[0]):
        for i in loop(0, design.shape[1]):
            for j in loop(0, i + 1):
                total[0] = 0
                for n in loop(0, design.shape[2]):
                    total[0] += design[k, i, n].conjugate() * design[k, j, n]
                gram[k, i, j] += total[0]
