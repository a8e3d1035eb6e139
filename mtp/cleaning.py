"""Finding bad channels, large transients, and the components that are eyes or muscle."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import ndimage
from threadpoolctl import threadpool_limits

from mtp import ica
from mtp.errors import _check_positive
from mtp.signals import Signals

__all__ = ["INNER_SITES", "Artefacts", "bad_channels", "find_artefacts", "reject", "zero_baseline"]

#: The 41 sites of a 61-channel 10-10 cap that have a neighbour on every side.
INNER_SITES = tuple(
    row + column
    for rows, columns in (
        (["AF"], "3z4"),
        (["F", "FC", "C", "CP", "P"], "531z246"),
        (["PO"], "3z4"),
    )
    for row, column in product(rows, columns)
)

_EYE, _MUSCLE, _MOST = 0.5, 1.0, 6


def bad_channels(data: np.ndarray, names: list[str], factor: float = 5.0) -> list[str]:
    """Channels of ``data`` (n_times, n_channels) that are flat, or ``factor`` times too noisy.

    Noise is the median step from sample to sample, which blinks and drift hardly move. It is
    compared with that of the median channel. Fewer than 100 samples condemn no channel.
    """
    if len(data) < 100:
        return []
    noise = np.median(np.abs(np.diff(data, axis=0)), axis=0)
    bad = (np.ptp(data, axis=0) == 0) | (noise > factor * (np.median(noise) or np.inf))
    return [name for name, is_bad in zip(names, bad, strict=True) if is_bad]


def zero_baseline(signals: Signals) -> Signals:
    """Subtract from each channel its mean over all segments."""
    known = signals.data[signals.usable()]
    return signals.with_data(signals.data - known.sum(axis=0) / max(len(known), 1))


def reject(signals: Signals, limit: float, margin: float = 0.25) -> Signals:
    """Cut out of the segments all within ``margin`` seconds of a value beyond ± ``limit``."""
    _check_positive("The rejection limit", limit, "µV", finite=False)
    large = (np.abs(signals.data) > limit).any(axis=1)
    width = 2 * round(margin * signals.sfreq) + 1
    for start, stop in signals.segments:
        large[start:stop] = ndimage.maximum_filter1d(large[start:stop], width)
    return signals.within(~large)


@dataclass(frozen=True, eq=False)
class Artefacts:
    """Independent components and the verdict on each.

    ``table`` has a row for each component: ``eye`` (its largest correlation with an eye channel),
    ``muscle`` (see :func:`mtp.ica.muscle_ratio`) and whether it is ``removed``.
    """

    components: ica.Components
    table: pd.DataFrame

    def remove(self, signals: Signals) -> Signals:
        """The signals without the components marked as removed."""
        removed = self.table["removed"].to_numpy(bool)
        return signals.with_data(self.components.remove(signals.data, removed))


def find_artefacts(
    data: np.ndarray,
    eyes: np.ndarray,
    sfreq: float,
    *,
    seed: int = 0,
    max_samples: int = 40_000,
) -> Artefacts:
    """Fit Infomax ICA to ``data`` (n_times, n_channels) and judge its components.

    A component is an artefact if it correlates above 0.5 with one of ``eyes`` (n_times, n_eyes)
    or its muscle ratio exceeds 1. The six worst are removed, and never over a quarter of all.
    The fit sees at most ``max_samples`` evenly spaced samples. With under four seconds, or under
    20 samples a channel, there is no fit and the table is empty.
    """
    n = data.shape[1]
    if len(data) < max(20 * n, 4 * sfreq):
        nothing = pd.DataFrame({"eye": [], "muscle": [], "removed": np.zeros(0, bool)})
        return Artefacts(ica.Components(np.empty((n, 0)), np.empty((0, n))), nothing)
    with threadpool_limits(1):  # The solver magnifies rounding, which depends on the threads.
        components = ica.infomax(data[:: -(-len(data) // max_samples)], seed=seed)
        activations = data @ components.unmixing
    moving = eyes[:, np.ptp(eyes, axis=0) > 0]
    eye = ica.eye_correlation(activations, moving) if moving.size else 0.0
    table = pd.DataFrame({"eye": eye, "muscle": ica.muscle_ratio(activations, sfreq)})
    excess = np.maximum(table["eye"] / _EYE, table["muscle"] / _MUSCLE)
    worst = excess.rank(ascending=False, method="first") <= min(_MOST, len(table) // 4)
    return Artefacts(components, table.assign(removed=worst & (excess > 1)))
