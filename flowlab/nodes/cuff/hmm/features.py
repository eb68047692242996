"""The eleven short-time features of a microphone signal, with their deltas and delta-deltas."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.compiled import compiled
from flowlab.dsp.medians import quantile
from flowlab.dsp.types import Samples

RATE_HZ = 1000
WINDOW_S = 3.0  # about three heartbeats
HOP_S = 1.0
WINDOW, HOP = round(WINDOW_S * RATE_HZ), round(HOP_S * RATE_HZ)
BAND_HZ = (70.0, 200.0)  # steps and pedal strokes lie mostly below, and a 500 Hz microphone still reaches the top
LAG_BANDS_S = ((0.0, 0.6), (0.6, 1.2))  # within a beat, and from one beat to the next
LAG_BANDS = [slice(round(low * RATE_HZ) + 1, round(high * RATE_HZ)) for low, high in LAG_BANDS_S]  # lag 0 is the power
PADDED = 4320  # a window and its longest lag, rounded up to a length that is quick to transform
BATCH = 12  # windows that are transformed at once; more need fresh memory, which costs more than the transform
AMPLITUDE_BANDS = ((0.2, 0.6), (0.6, 1.0))  # of the window's maximum
CROSSING_LEVELS = ((0.05, 0.1, 0.15), (0.25, 0.45, 0.7))  # of the cycle's loud peaks: the background, then the taps
LOUD_SHARE = 0.8  # the quantile of the windows' maxima, so that one knock does not set the scale
PREDICTION_ORDER = 4  # two resonances describe a tap
QUIET_SHARE = 0.3  # of a ramp lies outside the sounds, at least
FLOOR = 1e-9  # keeps a logarithm finite; the sound is scaled to about 1
FEATURES = 11


def tap_band(samples: Samples, rate: float) -> Samples:
    """The band of the taps at 1 kHz, without delay."""
    from scipy import fft

    # Whole seconds, so that both rates span the same time; mirrored, so that the ends make no click.
    seconds = fft.next_fast_len(int(len(samples) / rate) + 3, real=True)
    lead = round(rate)
    padded = np.pad(samples - samples.mean(), (lead, round(seconds * rate) - len(samples) - lead), mode="reflect")
    spectrum = fft.rfft(padded)[: seconds * RATE_HZ // 2 + 1]
    frequency = np.maximum(np.arange(len(spectrum)) / seconds, FLOOR)
    spectrum *= 1 / ((1 + (BAND_HZ[0] / frequency) ** 8) * (1 + (frequency / BAND_HZ[1]) ** 16))
    return fft.irfft(spectrum, seconds * RATE_HZ)[RATE_HZ : RATE_HZ + int(len(samples) / rate * RATE_HZ)]


def describe(sound: Samples) -> Samples:
    """One row of 33 for each window. Window i is centred on i × HOP_S."""
    sound = np.pad(sound, WINDOW // 2, mode="reflect")
    scale = quantile(_windows(np.abs(sound)).max(axis=1), LOUD_SHARE)
    features = base_features(sound / (scale or 1.0))
    # Relative to the cycle's own quiet windows, which takes out the microphone and the steady part of the motion.
    energies = np.einsum("wi,wi->w", *[_windows(sound)] * 2)
    quietest = np.argsort(energies, kind="stable")[: max(1, round(QUIET_SHARE * len(energies)))]
    features -= features[quietest].mean(axis=0)
    deltas = np.gradient(features, axis=0)
    return np.hstack([features, deltas, np.gradient(deltas, axis=0)])


def base_features(sound: Samples) -> Samples:
    """One row of eleven for each whole window of the sound."""
    windows = _windows(sound.astype(np.float32))  # enough for means over hundreds of lags, and faster
    short_lags = _short_lags(sound)
    counted = _counted_features(sound, _windows(np.abs(sound)).max(axis=1))
    columns: list[NDArray[Any]] = [
        np.vstack([_long_lags(windows[first : first + BATCH]) for first in range(0, len(windows), BATCH)]),
        counted[:, :-1],
        short_lags[:, 0],
        counted[:, -1],
        prediction_error(short_lags),
    ]
    return np.log(FLOOR + np.column_stack(columns))


def _long_lags(windows: NDArray[np.float32]) -> NDArray[np.float32]:
    """For each window, the means in the bands of lags: of its relative autocorrelation, and then of its cepstrum.

    They are means of the magnitude, since the signed values of a band-passed sound cancel.
    """
    from scipy import fft

    power = np.abs(fft.rfft(windows, PADDED)) ** 2 / WINDOW + FLOOR
    # The inverse transform of a real spectrum is a cosine transform.
    sizes = np.abs(fft.dct(np.stack([power, np.log(power)]), 1, overwrite_x=True))
    correlation, cepstrum = np.stack([sizes[..., lags].mean(axis=2) for lags in LAG_BANDS], axis=2)
    return np.hstack([correlation / sizes[0, :, :1], cepstrum / PADDED])


def _short_lags(sound: Samples) -> Samples:
    """The first values of each window's autocorrelation, in the double precision that a predictor needs."""
    windows = _windows(sound)
    sums = [np.einsum("wi,wi->w", windows[:, lag:], windows[:, : WINDOW - lag]) for lag in range(PREDICTION_ORDER + 1)]
    correlation = np.array(sums).T / WINDOW
    correlation[:, 0] += FLOOR
    return correlation


@compiled("f8[::1], f8[::1]")
def _counted_features(sound: Samples, peaks: Samples) -> Samples:
    """For each window: its shares in the amplitude bands, its rates of crossing each set of levels, and that of zero.

    Each count starts at one, so that a window without any has a logarithm near its neighbours'.
    """
    features = np.zeros((len(peaks), len(AMPLITUDE_BANDS) + len(CROSSING_LEVELS) + 1))
    sizes = np.empty(WINDOW)
    for row in range(len(peaks)):
        window = sound[row * HOP : row * HOP + WINDOW]
        for i in range(WINDOW):
            sizes[i] = abs(window[i])
        for column, (low, high) in enumerate(AMPLITUDE_BANDS):
            count, lowest, highest = 1, low * peaks[row], high * peaks[row]
            for i in range(WINDOW):
                count += (sizes[i] > lowest) & (sizes[i] <= highest)
            features[row, column] = count / WINDOW
        for column, levels in enumerate(CROSSING_LEVELS):
            for level in levels:
                features[row, len(AMPLITUDE_BANDS) + column] += _crossing_rate(sizes, level) / len(levels)
        features[row, -1] = _crossing_rate(window, 0.0)
    return features


@compiled()
def _crossing_rate(window: Samples, level: float) -> float:
    count = 1
    for i in range(WINDOW - 1):
        count += (window[i] > level) != (window[i + 1] > level)
    return count / (WINDOW - 1)


def prediction_error(correlation: Samples) -> Samples:
    """The mean square that a linear predictor leaves, from the Yule-Walker equations."""
    lags = np.arange(PREDICTION_ORDER)
    ahead = correlation[:, 1 : PREDICTION_ORDER + 1]
    weights = np.linalg.solve(correlation[:, np.abs(lags[:, None] - lags)], ahead[..., None])[..., 0]
    return np.maximum(correlation[:, 0] - (weights * ahead).sum(axis=1), 0.0)


def _windows(sound: NDArray[Any]) -> NDArray[Any]:
    """One row for each window, as a view of the contiguous sound."""
    shape = (len(sound) - WINDOW) // HOP + 1, WINDOW
    return np.ndarray(shape, sound.dtype, sound, strides=(HOP * sound.itemsize, sound.itemsize))
