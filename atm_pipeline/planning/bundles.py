"""Sharing cash among cassettes so that they run out together. The last axis of an array is the cassettes'."""

import numpy as np

_NO_SHARE = 1e-30  # stands for a share of 0, whose cassette is filled only when all others are full
_EMPTY = 1e-6  # stands for no cash, so that of empty cassettes the one that is used most comes first


def shared_out(total: np.ndarray, mix: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Each total in the shares of `mix`. What a cassette cannot take goes to the others."""
    mix, parts = mix.clip(min=_NO_SHARE), np.zeros((*total.shape, mix.shape[-1]))
    for _ in range(mix.shape[-1]):  # each round fills a cassette, or is the last to give anything
        shares = mix * (parts < most)
        rest = (total - parts.sum(axis=-1)).clip(min=0) / shares.sum(axis=-1).clip(min=_NO_SHARE)
        parts = np.minimum(parts + rest[..., None] * shares, most)
    return parts


def balanced_bundles(
    total: np.ndarray, mix: np.ndarray, worth: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Gives bundle after bundle to the cassette that would run out first, until the next exceeds the total.

    `worth` is the value of a bundle, and `most` the bundles that fit. Returns each cassette's bundles, and
    the value of that next bundle, which is 0 if all are full.
    """
    # The first bundles are certain, so they are given all at once.
    certain = shared_out((total - worth.sum()).clip(min=0), mix, most * worth)
    bundles = (certain // worth).astype(np.int64)
    while True:
        lasts = np.where(bundles < most, (bundles * worth + _EMPTY) / mix.clip(min=_NO_SHARE), np.inf)
        first = lasts.argmin(axis=-1)
        following = np.where((bundles < most).any(axis=-1), worth[first], 0)
        fits = (following > 0) & (bundles @ worth + following <= total)
        if not fits.any():
            return bundles, following
        bundles += fits[..., None] & (np.arange(len(worth)) == first[..., None])
