"""flowlab: a real-time dataflow engine for a circulation lab.

The names below, and `flowlab.testing`, are the public API. Each is imported on first use, to keep the start quick.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_PUBLIC = {
    "acquisition.live.live_source": ("LiveSource",),
    "api": ("run", "open_session"),
    "archive.export": ("export",),
    "archive.session": ("Session",),
    "api.batch": ("run_many",),
    "core.errors": ("FlowlabError", "FlowlabWarning", "GraphError", "InputError", "RunError"),
    "core.live_settings": ("LiveSetting",),
    "core.node": ("Node", "NodeSettings"),
    "core.beat_node": ("Beat", "BeatIn", "BeatNode"),
    "core.ports": ("EventIn", "EventOut", "SignalIn", "SignalOut"),
    "core.records": ("Alarm", "Heartbeat", "Note", "label", "parameter", "point"),
    "report": ("write_report",),
    "evaluation.compare": ("compare",),
    "study.running": ("run_study",),
    "study.results": ("Study",),
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'flowlab' has no attribute '{name}'")
    return getattr(import_module(f"flowlab.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
