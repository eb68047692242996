"""The signal check's verdicts, on made messages."""

import numpy as np
import pytest

from flowlab.start.quality import SignalCheck

RATE = 100
WAVE = np.sin(np.arange(12 * RATE) / 9)


def verdict(role, samples=WAVE, qualities=(), state=None, lead="ecg"):
    check, code = SignalCheck(), "nir_quality_foot" if role == "nir_foot" else f"{role}_quality"
    check.hear("layout", {"streams": {role: {"topic": f"raw/{role}", "channel": "made", "unit": "deg"}}})
    check.hear("trigger", {"lead": lead})
    for start in range(0, len(samples), RATE):
        check.hear(f"raw/{role}", {"time": start / RATE, "rate": RATE, "samples": list(samples[start : start + RATE])})
    for time, quality in enumerate(qualities, 2):
        check.hear("result/made", {"time": time, code: quality})
    if state:
        check.hear("result/state", {"signal": state[0], "state": state[1], "since": 0})
    (described,) = check.describe()
    assert bool(described["advice"]) or described["level"] not in ("poor", "bad")
    return f"{described['level']}: {described['finding']}"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"role": "ecg", "qualities": ["ok"] * 8}, "good: Good"),
        ({"role": "ecg", "samples": WAVE[: 2 * RATE]}, "waiting: Listening"),
        ({"role": "ecg"}, "bad: No beats"),
        ({"role": "ecg", "state": ("ecg", "noisy")}, "bad: Noise"),
        ({"role": "ecg", "state": ("ecg", "noisy"), "lead": "ecg_2"}, "present: Standing by"),
        ({"role": "ecg_2", "samples": 3 + 1e-15 * WAVE}, "bad: Dead"),
        ({"role": "ecg_2", "samples": np.sign(WAVE)}, "bad: Saturated"),
        ({"role": "nir_foot_red", "samples": 0 * WAVE}, "bad: Dead"),
        ({"role": "nir_foot", "qualities": ["artefact"] * 8}, "poor: Disturbed"),
        ({"role": "mic", "samples": np.nan * WAVE}, "bad: No samples"),
        ({"role": "blp", "samples": np.where(WAVE > 0.95, np.nan, WAVE)}, "poor: Samples are being lost"),
        ({"role": "blp", "qualities": ["ok", "weak", "weak"] * 3}, "poor: Weak"),
        ({"role": "blp", "qualities": ["calibrating", "ok"] * 4}, "good: Good"),
        ({"role": "blp", "qualities": ["ok"] * 8, "state": ("blp", "empty")}, "bad: Near zero"),
        ({"role": "tilt", "samples": 0 * WAVE}, "good: Reads 0"),
        ({"role": "tilt", "samples": 90 + 0 * WAVE}, "poor: Reads 90"),
    ],
)
def test_each_fault_is_named_with_advice(arguments, expected):
    assert verdict(**arguments).startswith(expected)
