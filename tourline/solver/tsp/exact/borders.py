"""Sets of stops to branch on, for cases where branching on arcs makes no headway.

On a few long parallel streets the linear program crosses every border between their two ends three times.
Ruling on one arc only moves that elsewhere. Ruling that a border is crossed twice, or four times or more,
does not.
"""

import numpy as np


def borders_of(costs: np.ndarray, colocated: np.ndarray) -> np.ndarray:
    """Return masks of nested sets that sweep from one far end to the other, and part no co-located nodes."""
    stops = len(costs)
    apart = np.minimum(costs, costs.T)
    np.fill_diagonal(apart, 0.0)
    apart[~np.isfinite(apart)] = 0.0
    first, last = np.unravel_index(apart.argmax(), apart.shape)
    along = (apart[first] ** 2 - apart[last] ** 2)[colocated]
    masks = along <= np.unique(along)[:, None]
    sizes = masks.sum(axis=1)
    return masks[(sizes > 2) & (sizes < stops - 2)]
