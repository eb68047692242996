"""Tells a wave that can play a role from one that is too slow, and from a monitor's number of the same name."""

import re
from collections.abc import Mapping, Sequence

from flowlab.acquisition.plausibility import Preview
from flowlab.acquisition.role_names import NAMES, words_of
from flowlab.core.channels import FURTHER_LEADS, SLOW_CLOCK, Channel

# Hz; below these, the default graph cannot measure what the role is for.
LEAST_RATES = {"ecg": 100.0, "blp": 10.0, "dzdt": 50.0, "nir": 10.0, "nir_red": 10.0, "cuff": 10.0, "mic": 500.0}
LEAST_RATES |= dict.fromkeys(FURTHER_LEADS, LEAST_RATES["ecg"])
LEAST_RATES |= dict.fromkeys(("nir_foot", "nir_foot_red"), LEAST_RATES["nir"])
LEAST_RATES["resp"] = 4.0
MONITORED_ROLES = ("blp", "nir", "resp")  # a patient monitor names its numbers after these waves
MOST_LISTED = 8
_FINGER_DEVICE = re.compile(r"fiap(lvl)?|rebap")


def unsuitable(
    index: int, channel: Channel, role: str, least_rates: Mapping[str, float], preview: Preview | None
) -> str | None:
    """Why the channel cannot play the role, if it cannot."""
    if channel.rate < SLOW_CLOCK * (least := least_rates.get(role, 0.0)):
        return f"{channel.rate:g} Hz, and {role} needs {least:g}"
    if least and role in MONITORED_ROLES and preview and preview.is_reading(index):
        return "a number that changes only now and then"
    return None


def find_unsuitable(
    channels: Sequence[Channel], roles: Mapping[str, str], least_rates: Mapping[str, float], preview: Preview | None
) -> dict[int, str]:
    """The channels without a role whose names suggest one of `roles` that they cannot play, each with the reason."""
    reasons = {}
    for index, channel in enumerate(channels):
        if channel.role:
            continue
        words = words_of(channel.name)
        suggested = [role for role in roles if words == words_of(role)]
        suggested += [name.role for name in NAMES if name.role in roles and re.search(name.pattern, words)]
        if suggested and (reason := unsuitable(index, channel, suggested[0], least_rates, preview)):
            reasons[index] = reason
    return reasons


def describe_unsuitable(channels: Sequence[Channel], reasons: Mapping[int, str]) -> list[str]:
    listed = [f"'{channels[index].name}' ({reason})" for index, reason in sorted(reasons.items())]
    if len(listed) > MOST_LISTED:
        listed[MOST_LISTED:] = [f"and {len(listed) - MOST_LISTED} more"]
    return (
        [f"Too slow, or a monitor's number and no wave, and so without a role: {', '.join(listed)}."] if listed else []
    )


def is_finger_cuffs_light(channel: Channel, channels: Sequence[Channel]) -> bool:
    """A Finapres holds the artery's volume still, so the light in its cuff, `Pleth`, is not the subject's pulse."""
    is_finapres = channel.unit == "nA" or any(_FINGER_DEVICE.fullmatch(words_of(other.name)) for other in channels)
    return words_of(channel.name) == "pleth" and is_finapres
