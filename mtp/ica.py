"""Independent components, and which of them are eyes or muscle."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from picard import picard
from scipy import signal

from mtp.errors import InputError

__all__ = ["Components", "eye_correlation", "infomax", "muscle_ratio"]


@dataclass(frozen=True, eq=False)
class Components:
    """A fitted decomposition, strongest component first.

    ``data @ unmixing`` gives the activations and ``activations @ mixing`` the channels again.

    Attributes
    ----------
    unmixing : ndarray (n_channels, n_components)
    mixing : ndarray (n_components, n_channels)
        Each row is a component's scalp pattern.
    """

    unmixing: np.ndarray
    mixing: np.ndarray

    def remove(self, data: np.ndarray, components: ArrayLike) -> np.ndarray:
        """``data`` (n_times, n_channels) without the components at these indices, or this mask."""
        chosen = np.asarray(components)
        chosen = chosen if chosen.dtype == bool else chosen.astype(int)
        # Filtered data lies channel by channel in memory, and like layouts subtract faster.
        return data - np.matmul(data @ self.unmixing[:, chosen], self.mixing[chosen], order="F")


def infomax(
    data: np.ndarray, *, n_components: int | None = None, seed: int = 0, max_iter: int = 60
) -> Components:
    """Fit Infomax ICA to ``data`` (n_times, n_channels) with the Picard solver.

    There are never more components than the data's rank, which re-referencing lowers. Gaussian
    directions have no best rotation, so the solver may never settle: it stops at ``max_iter``,
    long after artefacts have separated.
    """
    if len(data) <= data.shape[1]:
        raise InputError(f"ICA needs more samples than channels, got the shape {data.shape}.")
    centred = data - data.mean(axis=0)
    variance, axes = np.linalg.eigh(centred.T @ centred / len(data))
    keep = np.flatnonzero(variance > 1e-10 * variance[-1])[::-1][:n_components]
    whitening = axes[:, keep] / np.sqrt(variance[keep])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")
        _, rotation, _ = picard(
            (centred @ whitening).T,
            ortho=False,
            extended=False,
            whiten=False,
            max_iter=max_iter,
            tol=1e-4,
            random_state=seed,
        )
    unmixing = whitening @ (rotation / np.linalg.norm(rotation, axis=1, keepdims=True)).T
    mixing = np.linalg.pinv(unmixing)
    order = np.argsort(-np.linalg.norm(mixing, axis=1))
    return Components(unmixing[:, order], mixing[order])


def eye_correlation(activations: np.ndarray, eyes: np.ndarray) -> np.ndarray:
    """Each component's largest absolute correlation with any eye channel, (n_components,)."""
    n = activations.shape[1]
    return np.abs(np.corrcoef(activations, eyes, rowvar=False)[:n, n:]).max(axis=1)


def muscle_ratio(activations: np.ndarray, sfreq: float) -> np.ndarray:
    """Power density at 25–40 Hz over that at 3–15 Hz: below 1 for brain, above 1 for muscle."""
    frequency, power = signal.welch(activations, sfreq, nperseg=round(sfreq), axis=0)
    high, low = (power[(frequency >= a) & (frequency <= b)] for a, b in ((25, 40), (3, 15)))
    return high.mean(axis=0) / low.mean(axis=0)
