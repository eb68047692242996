"""The names and the version of a session folder's files. docs/archive.md describes the format."""

from datetime import UTC, datetime, tzinfo

FORMAT_VERSION = 1
PROFILE = "flowlab"

ARCHIVE = "archive.mcap"
SUMMARY = "summary.json"
LOG = "session.log"

MOST_CHUNK_BYTES = 1 << 30  # unpacked; a few kilobytes of zstd can claim any size

# At full speed, so many records at once are written by compiled code. A live session has a few at a time, and its
# archive's process is spared the memory and the time that numba takes to load.
FEWEST_FOR_KERNEL = 16

MANIFEST_TOPIC = "session"
RAW_TOPIC = "raw"

EDF_GAP_MARK = "gaps at digital minimum"  # EDF knows no missing sample, so an export says this in its filter field

# Each table holds the records of one topic.
TABLE_TOPICS = {"beats": "row", "cuff": "cuff", "alarms": "alarm", "events": "event"}
TABLE_TOPICS |= {"phases": "phase_summary", "findings": "finding", "measures": "measure", "breaths": "breath"}


def start_text(unix_time: float, zone: tzinfo | None = None) -> str:
    """A session's `started`: to the nearest second, in this zone or else the computer's."""
    return datetime.fromtimestamp(round(unix_time), UTC).astimezone(zone).isoformat()
