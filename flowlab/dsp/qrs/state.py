"""The detector's memory, laid out as records that compiled code reads by name.

Times count steps of the working rate. Sizes are logarithms of amplitude, so that the ECG's unit cancels.
"""

import numpy as np

from flowlab.dsp.liveness import LIVENESS
from flowlab.dsp.pacing import SPIKES
from flowlab.dsp.qrs.filtering import FILTER

RATE = 125.0  # Hz; every ECG is brought to this rate, which holds the QRS band


def steps(seconds: float) -> int:
    return round(seconds * RATE)


RING = 512  # steps of signal kept: 4 s, a power of two
WRAP = RING - 1
SLOTS = 64  # candidates kept; more than fit into the ring
MEMORY = 9  # beats remembered; their median survives four artefacts
BEFORE, AFTER = steps(0.096), steps(0.064)  # a shape covers the QRS round its mark
SHAPE = BEFORE + AFTER
CYCLE_BEFORE, CYCLE_AFTER = steps(0.4), steps(0.08)  # a cycle also covers what leads up to the QRS
CYCLE = CYCLE_BEFORE + CYCLE_AFTER
CYCLES = 4  # remembered, which reaches a like one in bigeminy and trigeminy
MEASURES = 22  # of a beat's quality
FEATURES = 43  # of a candidate
UNITS = 32  # of a network's hidden layer

PEAK, SPIKE, DROPOUT = range(3)  # the kinds of row in the detector's table
LOOK, RATING = range(2)  # and in its trace

CANDIDATE = np.dtype(
    [
        ("centre", "i8"),  # of its energy
        ("time", "f8"),  # of its peak
        ("polarity", "f8"),
        ("size", "f8"),  # in the QRS band
        ("height", "f8"),  # size of the peak itself
        ("sharpness", "f8"),  # size above the QRS band, against that within
        ("breadth", "f8"),  # the same below the band
        ("shift", "f8"),  # of the baseline across it, against its height
        ("floor", "f8"),  # size of the quiet stretches before it
        ("activity", "f8"),  # mean size before it
        ("leader", "f8"),  # greatest size just before it
        ("odds", "f8"),  # log odds of being a beat, at the latest look
        ("shape", "f8", SHAPE),  # slope round the peak, of unit length
    ]
)

STATE = np.dtype(
    [
        # The input
        ("dropouts", LIVENESS),
        ("spikes", SPIKES),
        ("filter", FILTER),
        ("stride", "f8"),  # of the filter's values in a step
        ("sample", "i8"),  # index of the latest sample that the working signals rest on
        # The working signals, as rings
        ("now", "i8"),
        ("ecg", "f8", RING),
        ("known", "f8", RING),  # 0 in a gap
        ("slope", "f8", RING),
        ("band", "f8", RING),  # squared
        ("energy", "f8", RING),
        # The candidates from `oldest` up to `count` await a verdict
        ("oldest", "i8"),
        ("count", "i8"),
        ("reviewed", "i8"),  # those before it have had their last look
        ("due", "i8"),  # the step of the next look
        # What has been learned
        ("learned", "i8"),
        ("beats", "i8"),  # since learning
        ("last", "f8"),  # time of the last beat
        ("last_odds", "f8"),
        ("last_likeness", "f8"),
        ("level", "f8"),  # median size
        ("interval", "f8"),  # median interval
        ("irregularity", "f8"),
        ("steadiness", "f8"),  # running likeness of the beats to the template
        ("sharpness", "f8"),
        ("breadth", "f8"),
        ("polarity", "f8"),
        ("height", "f8"),
        ("lasting_height", "f8"),  # these two change too slowly for a few false beats to move them
        ("lasting_breadth", "f8"),
        ("template", "f8", SHAPE),
        ("p_shape", "f8", SHAPE),  # mean of the waves before the beats; short if they differ
        ("p_height", "f8"),
        ("p_latest", "f8", SHAPE),
        ("sizes", "f8", MEMORY),
        ("intervals", "f8", MEMORY),
        ("shapes", "f8", (MEMORY, SHAPE)),
        # What the rating of quality remembers, also when the detector learns afresh
        ("rated", "i8"),
        ("cycles", "f8", (CYCLES + 1, CYCLE)),  # the slope round the latest beats
        ("last_interval", "f8"),
        ("measures", "f8", 2 * MEASURES),  # those of the latest beat, then their running means
        ("candidates", CANDIDATE, SLOTS),  # a ring
        # The networks of `weigh`
        ("features", "f8", FEATURES),
        ("units", "f8", UNITS),
        ("weights", "f8", (FEATURES + 2, UNITS)),
        ("quality_weights", "f8", (2 * MEASURES + 2, UNITS)),
    ]
)
