# %% [markdown]
# # Beyond the papers: one recording, one test
#
# The papers cannot be ranked by their own numbers. Each has its own subjects, task, filters and
# folds. Here the trajectory decoders meet on one recording, with the same target, the same folds
# and the same rule: **use only the past**. Two later ideas join them, ridge regression and a
# Kalman filter, and two baselines that use no brain signal.
#
# One recording is an example, not a verdict. The page's real purpose is to be a bench on which you
# can try a decoder of your own.

# %% tags=["parameters"]
dataset = "simulated"  # the book uses a real recording with hand position if it has one
subject = ""
seed = 0

# %% tags=["hide-input"]
import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mtp import montage, page, plots, stats, validation, widgets
from mtp import preprocessing as pre
from mtp.datasets import load
from mtp.features import band_potentials, band_power
from mtp.regression import LaggedRegression
from mtp.search import nested_search

# %%
recording = load(dataset, subject, protocol="bradberry2010", seed=seed)
recording.require(hand=True, trials=24, channels=8, frequency=40)
page.describe(recording)

# %% tags=["hide-input"]
if recording.simulated:
    page.say(
        "This simulation plants direction in a slow potential only. Decoders that read band power "
        "should therefore stay near chance, which says nothing against them."
    )
page.bullets(recording.deviations)

# %% [markdown]
# ## The rules
#
# The target is hand velocity below 2 Hz, 20 times a second, for at most 15 minutes. A decoder's
# lags may reach 0.4 s back, which even short trials can supply. There are five consecutive folds of
# whole trials, and training stays 4 s away from the test fold. No decoder gets ICA or the three
# forehead sensors. Settings are round numbers, not optimised, unless the training data chooses them.

# %%
RATE, REACH, GAP = 20, 0.4, 4.0
names = [name for name in recording.names() if name not in ("Fp1", "Fpz", "Fp2")]
eeg = pre.resample(recording.signals().pick(names), 100, causal=True)
eyes = pre.resample(recording.eyes(), 100, causal=True)

position = pre.resample(pre.butterworth(recording.position(eeg), None, 2), RATE)
position = position.pick(np.array(position.names)[position.data[position.usable()].std(0) > 1e-6])
speed = pre.difference(position)
slow = band_potentials(eeg, (None, 2), RATE, causal=True)

# %%
trials = recording.trials
trial = validation.trial_of(slow.times, trials)
usable = slow.usable(REACH) & speed.usable(1 / RATE)
usable &= (trials["condition"] == "executed").to_numpy()[trial]
rows = np.flatnonzero(usable)[: 15 * 60 * RATE]
times, trial, velocity = slow.times[rows], trial[rows], speed.data[rows] * RATE * 100  # cm/s

folds = validation.contiguous_folds(trials["cycle"].to_numpy()[trial], 5)
splits = [(validation.purge(times, folds == k, GAP), folds == k) for k in range(5)]
predicted = {}

# %% [markdown]
# ## The two papers' decoders
#
# Bradberry's is least squares on the last 100 ms of the slope below 1 Hz, with every sensor.

# %%
slope = pre.difference(pre.butterworth(eeg, None, 1, causal=True))
problem = LaggedRegression(slope.data, slope.index(times), velocity, 10, folds)
predicted["Bradberry"] = np.vstack([problem.fit(train).predict(test) for train, test in splits])

# %% [markdown]
# Korik's searches band power for the best lag, embedding dimension and eight channels, and the
# inner folds then pick the band. Its lags are cut to our reach, a fraction of the seconds that the
# papers allow. That handicaps it where movements repeat on a beat.

# %%
BANDS = [(0.5, 2), (4, 8), (8, 12), (12, 18), (18, 28), (28, 40)]
power = [band_power(pre.laplacian(eeg), band, RATE, causal=True) for band in BANDS]
target, fold_of = np.full(speed.data.shape, np.nan), np.full(len(speed.data), -1)
target[rows], fold_of[rows] = velocity, folds

montage_sites = ["FC3", "FC4", "C5", "C3", "C1", "C2", "C4", "C6", "CP3", "CP4"]
grid = {"lags": [0.05, 0.1, 0.2], "embedding": 5, "reach": REACH, "gap": GAP}
grid["seed_channels"] = montage.nearest(montage_sites, names)
searches = [nested_search(band, target, fold_of, **grid) for band in power]
best = np.argmax([search.inner_r for search in searches], axis=0)  # (fold, axis)
predicted["Korik"] = np.choose(best[folds], [search.predicted[rows] for search in searches])

# %% [markdown]
# ## Ridge, on either kind of feature
#
# Instead of choosing a few channels, keep them all and penalise large weights. We give ridge the
# potentials below 2 Hz, the logarithm of mu and beta power, and both together. `evaluate` takes any
# scikit-learn regressor, and fits the scaling inside each fold.


# %%
def lagged(*signals):
    steps = range(0, round(REACH * RATE) + 1, 2)
    return np.hstack([one.data[rows - step] for one in signals for step in steps])


def evaluate(model, features):
    model = make_pipeline(StandardScaler(), model)
    guesses = [model.fit(features[a], velocity[a]).predict(features[b]) for a, b in splits]
    return np.concatenate(guesses).reshape(velocity.shape)


potentials = lagged(slow)
rhythms = np.log(lagged(power[2], power[4]) + 0.1)
ridge = Ridge(alpha=0.05 * len(rows))
predicted["Ridge, potentials"] = evaluate(ridge, potentials)
predicted["Ridge, power"] = evaluate(ridge, rhythms)
predicted["Ridge, both"] = evaluate(ridge, np.hstack([potentials, rhythms]))

# %% [markdown]
# ## PLS and a Kalman filter
#
# All decoders so far treat each moment alone. But a hand has inertia. Mondini et al. (2020) steered
# a robot arm from slow EEG by combining partial least squares (PLS) with a Kalman filter. This is a
# small decoder in their spirit, not a reproduction.
#
# The **state** $s$ is position, velocity and acceleration. PLS makes a noisy estimate $z$ of it
# from thirty components of the lagged potentials. Two regressions on the training data then say how the
# state moves on, and how it shows in that estimate:
#
# $$s_t = A s_{t-1} + \text{noise} \qquad z_t = H s_t + \text{noise}$$
#
# At each step the filter predicts the state with $A$, and corrects the prediction by the EEG. The
# gain $K$ weighs the two by their noise:
#
# $$\hat s_t = A \hat s_{t-1} + K_t\,(z_t - H A \hat s_{t-1})$$


# %%
def regress(x, y):
    weights = LinearRegression(fit_intercept=False).fit(x, y).coef_
    return weights, np.cov(y - x @ weights.T, rowvar=False)


def kalman(observations, restarts, A, Q, H, R, spread):
    for z, restart in zip(observations, restarts, strict=True):
        if restart:  # after a break in the data, all we know is the training mean and spread
            s, P = np.zeros(len(A)), spread
        s, P = A @ s, A @ P @ A.T + Q
        K = np.linalg.solve(H @ P @ H.T + R, H @ P).T
        s, P = s + K @ (z - H @ s), P - K @ H @ P
        yield s


# %%
state = np.hstack([velocity, position.data[rows], speed.data[rows] - speed.data[rows - 1]])
restarts = (np.diff(rows, prepend=-2) > 1) | (np.diff(folds, prepend=-1) > 0)
predicted["PLS + Kalman"] = np.empty_like(velocity)
for train, test in splits:
    scaler = StandardScaler().fit(state[train])
    s = scaler.transform(state)
    z = PLSRegression(30, tol=1e-2).fit(potentials[train], s[train]).predict(potentials)
    now = np.flatnonzero(train[1:] & train[:-1] & ~restarts[1:]) + 1
    model = *regress(s[now - 1], s[now]), *regress(s[train], z[train]), np.cov(s[train].T)
    track = scaler.inverse_transform(list(kalman(z[test], restarts[test], *model)))
    predicted["PLS + Kalman"][test] = track[:, : velocity.shape[1]]

# %% [markdown]
# ## Your decoder here
#
# Download the notebook and change this cell. Whatever you add to `predicted` appears in the results.

# %%
predicted["Nearest neighbours"] = evaluate(KNeighborsRegressor(50), potentials)

# %% [markdown]
# ## The baselines, and the result
#
# Clock-only answers with the mean training velocity at that time since the cue, or since movement
# onset. Eyes-only is ridge on the EOG, or on the most frontal electrodes.
#
# For chance, each decoder's held-out predictions are scored against 199 random re-pairings of the
# trials' movements. Unlike in the chapters, nothing is refitted, so that any regressor can be
# tested however slow it is.

# %%
clock = slow.index(times - trials["cue"].fillna(trials["onset"]).to_numpy()[trial])
predicted["clock-only"] = np.vstack(
    [validation.clock_only(clock, velocity, a)[b] for a, b in splits]
)
predicted["eyes-only"] = evaluate(
    ridge, lagged(band_potentials(eyes, (None, 2), RATE, causal=True))
)

guesses = np.stack(list(predicted.values()), axis=1)  # (samples, decoders, axes)


def fold_r(measured):
    return np.array([stats.pearson(measured[b, None], guesses[b]) for _, b in splits])


rng = np.random.default_rng(seed)
pairings = (validation.repair_trials(times, trial, trials, rng) for _ in range(199))
r, null = fold_r(velocity), np.array([fold_r(velocity[p]).mean(axis=0) for p in pairings])

# %% tags=["hide-input"]
axes, decoders = position.names, list(predicted)
fig, ax = plots.figure(1, len(axes), height=3.8, sharex=True, sharey=True, squeeze=False)
colours = [plots.COLOURS.get(name, plots.COLOURS["strict"]) for name in decoders]
for i, panel in enumerate(ax[0]):
    panel.barh(decoders, r[..., i].mean(axis=0), color=colours, alpha=0.75)
    folds_drawn = panel.plot(r[..., i].T, decoders, ".", color="black", markersize=3)
    level = panel.plot(
        null[..., i].mean(axis=0), decoders, "|", color="black", markersize=16, mew=2
    )
    panel.set(xlabel="r", title=f"Velocity along {axes[i]}")
panel.invert_yaxis()
fig.legend([folds_drawn[0], level[0]], ["one fold", "chance"], loc="outside lower center", ncols=2)
plots.show(fig, "Correlation of each decoder and baseline with hand velocity, for each axis.")

main = int(velocity.std(axis=0).argmax())
table = {
    "r": r.mean(axis=0),
    "chance": null.mean(axis=0),
    "p": stats.permutation_p(r.mean(axis=0), null),
    "R²": stats.r_squared(velocity[:, None], guesses),
}
page.table(
    pd.DataFrame({name: values[:, main] for name, values in table.items()}, decoders),
    f"Along {axes[main]}, where the hand moves most",
)

# %% [markdown]
# Start from the two baselines at the bottom. A decoder has shown something about the brain only as
# far as it passes both. Then look at the dots: where the folds of two decoders overlap, this
# recording does not rank them. On an axis where the hand hardly moves, or always moves alike,
# chance lies far from zero and $r$ is mostly timing. A decoder with a positive $r$ and a negative
# $R^2$ has the right shape at the wrong size or offset, and misses by more than a constant would.


# %% tags=["hide-input"]
def traces(decoder, axis):
    i, seconds = axes.index(axis), np.arange(min(400, len(rows))) / RATE
    series = {"measured": velocity[:400, i], "decoded": predicted[decoder][:400, i]}
    return widgets.lines(seconds, series, "Usable time (s)", f"Velocity along {axis} (cm/s)")


widgets.explorer(
    "The first 20 s, held out and decoded", {"Decoder": decoders, "Axis": axes}, traces
)

# %% [markdown]
# ## What this cannot tell you
#
# Our filters are causal, but a public data set may have been filtered in both directions before we
# got it; the list at the top says so where we know. Leaving out the forehead does not remove the
# eyes, whose field reaches the whole scalp. And every score here is offline. With a person in the
# loop, adapting to the decoder, the order may change.
#
# If you try many decoders on this page and keep the best, you have chosen on the test folds. Confirm
# the winner on another subject.
