"""Picks the pulses that neither a valve's step nor the arm has spoilt, and draws their envelope."""

import numpy as np
from numpy.typing import NDArray

from flowlab.dsp.medians import median
from flowlab.dsp.types import Samples
from flowlab.nodes.cuff.oscillometry.envelope import Envelope, envelope_of
from flowlab.nodes.cuff.pulse_train import AROUND_S, STRONGEST, Indices, find_pulses, likeness, pulse_sizes, steepness
from flowlab.nodes.cuff.ramp import RATE
from flowlab.nodes.cuff.refusal import NoReading
from flowlab.nodes.cuff.steps import STEP_MMHG_S

Mask = NDArray[np.bool_]


SMALLEST_MMHG, LARGEST_MMHG = 0.1, 10.0  # no artery gives a cuff pulse outside these
LEAST_LIKENESS = 0.85  # of the pulses round the envelope's maximum
STEP_CLEARANCE_S = 0.12  # a pulse that rises this near a deflation step is cut by it
LEAST_STEEPNESS = 0.5  # recorded pulses have about 2, and rarely under 1
CONTRACTION_MMHG = 4.0  # a larger swing hides the pulses
CONTRACTION_CLEARANCE_S = 1.0  # the filters ring this long
WIDEST_HOLE_MMHG = 25.0  # an envelope cannot be bridged further
RATE_TOLERANCE = 0.15  # between the pulses and the trigger's beats


NO_PULSES = "no regular pulses were found"
MOTION = "the arm moved too much"
HALTING = "the deflation was halting: let the air out evenly"


def contractions(swings: Samples) -> Mask:
    """Where the arm hides the pulses, at 100 Hz."""
    return _is_near(np.arange(len(swings)), np.flatnonzero(np.abs(swings) > CONTRACTION_MMHG), CONTRACTION_CLEARANCE_S)


def measure_envelope(
    ramp: Samples, pulses: Samples, moving: Mask, interval: float | None = None
) -> tuple[Envelope, float]:
    """The envelope and the pulse rate per minute. `interval` is the heart's, if another signal gives it."""
    pulses = np.where(moving, 0.0, pulses)
    train = find_pulses(pulses, interval)
    steps = np.flatnonzero(ramp[1:] - ramp[:-1] < -2 * STEP_MMHG_S / RATE) + 1
    spoilt = _is_near(train.rises, steps, STEP_CLEARANCE_S) | _is_near(train.rises, np.flatnonzero(moving), AROUND_S)
    clear = np.flatnonzero(~spoilt)
    if len(clear) < STRONGEST:
        raise NoReading(MOTION if moving.any() else NO_PULSES)
    pressures, heights = ramp[train.rises[clear]], train.heights[clear]
    if not np.sort(heights)[-STRONGEST] >= SMALLEST_MMHG:
        raise NoReading(NO_PULSES)
    envelope = envelope_of(pressures, pulse_sizes(pulses, train)[clear])
    central = np.argsort(np.abs(pressures - envelope.pressures[envelope.heights.argmax()]))[:STRONGEST]
    if median(heights[central]) > LARGEST_MMHG:
        raise NoReading(MOTION)
    if median(likeness(train, clear[central])) < LEAST_LIKENESS or steepness(train, clear[central]) < LEAST_STEEPNESS:
        raise NoReading(NO_PULSES)
    if moving.any() and _widest_hole(pressures, envelope) > WIDEST_HOLE_MMHG:
        raise NoReading(MOTION)
    strong = np.interp(ramp[train.rises[1:]], *envelope) > 0.5
    if not strong.any():
        raise NoReading(NO_PULSES)
    found = float(median(np.diff(train.rises)[strong])) / RATE
    if interval and abs(found / interval - 1) > RATE_TOLERANCE:
        raise NoReading(MOTION)
    return envelope, 60 / found


def _widest_hole(pressures: Samples, envelope: Envelope) -> float:
    """The widest span of pressure without a pulse that touches the envelope's upper half."""
    pressures = np.sort(pressures)
    high = np.interp(pressures, *envelope) > 0.5
    return float(np.diff(pressures)[high[1:] | high[:-1]].max(initial=0.0))


def _is_near(places: Indices, others: Indices, seconds: float) -> Mask:
    """Which places lie this near to one of the others. Both rise."""
    reach = round(seconds * RATE)
    return others.searchsorted(places - reach) < others.searchsorted(places + reach, side="right")
