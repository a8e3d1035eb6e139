"""Which samples a nested search trains and tests on, and what keeps the two apart."""

import numpy as np

from mtp.errors import InputError, UnsuitableError
from mtp.signals import Signals
from mtp.validation import purge


def usable_folds(
    features: Signals, target: np.ndarray, folds: np.ndarray, history: int
) -> np.ndarray:
    """``folds`` with -1 for samples that lack a target, or ``history`` samples behind them."""
    n = len(features.data)
    if target.ndim != 2 or len(target) != n or folds.shape != (n,) or folds.dtype.kind != "i":
        raise InputError(
            f"target must be ({n}, n_axes) and folds ({n},) integers, like the features; got "
            f"{target.shape} and {folds.shape} of {folds.dtype}."
        )
    usable = features.usable(history / features.sfreq) & np.isfinite(target).all(axis=1)
    kept = np.where(usable, folds, -1)
    counts = np.bincount(kept[kept >= 0], minlength=max(folds.max() + 1, 1))
    if counts.min() < 3:
        raise UnsuitableError(
            f"Fold {counts.argmin()} has {counts.min()} samples with a target and "
            f"{history / features.sfreq:g} s of history. Shorten the reach or use fewer folds."
        )
    return kept


def splits(
    times: np.ndarray, folds: np.ndarray, used: np.ndarray, inner: np.ndarray | None, gap: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masks of the outer training sets, the inner test sets, and those with their gaps.

    The outer gap is kept from a fold's unused samples too. Otherwise an artefact in the test data
    would change the training set.
    """
    n_folds = folds.max() + 1
    if not gap >= 0:
        raise InputError(f"gap must be 0 s or more, got {gap!r}.")
    if inner is None:
        inner = np.array([folds - (folds > fold) for fold in range(n_folds)])
    if inner.shape != (n_folds, len(folds)):
        raise InputError(f"inner must have the shape {(n_folds, len(folds))}, got {inner.shape}.")
    n_inner = max(row[used & (folds != k)].max(initial=0) for k, row in enumerate(inner)) + 1
    if n_inner < 2:
        raise InputError("The search needs two inner folds: give three outer folds, or `inner`.")

    def away(test: np.ndarray) -> np.ndarray:
        return purge(times, test, gap) if gap else ~test

    train = np.array([used & away(folds == fold) for fold in range(n_folds)])
    test = train[:, None] & (inner[:, None] == np.arange(n_inner)[:, None])
    if (fewest := test.sum(axis=2).min()) < 3:
        raise UnsuitableError(
            f"An inner fold has {fewest} samples left after a gap of {gap:g} s. Use more trials, "
            "fewer folds or a shorter gap."
        )
    near = np.array([[~away(mask) for mask in masks] for masks in test])
    return train, test, near & test.any(axis=1, keepdims=True)


def spliced(
    features: Signals, blinded: Signals, train: np.ndarray, test: np.ndarray, history: int
) -> Signals:
    """``blinded`` where the training samples read it, and ``features`` elsewhere."""
    if blinded.data.shape != features.data.shape:
        raise InputError(
            f"blind must return features of the shape {features.data.shape}, got "
            f"{blinded.data.shape}."
        )
    read = np.convolve(train, np.ones(history + 1))[history:] > 0
    if (read & (test | ~blinded.usable())).any():
        raise InputError("Training samples look back into what blind leaves out. Widen the gap.")
    return features.with_data(np.where(read[:, None], blinded.data, features.data))
