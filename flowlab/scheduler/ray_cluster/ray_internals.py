"""Every use of what Ray does not promise to keep: private names, private arguments and undocumented settings.

Ray's version is bounded for their sake. tests/scheduler/ray_cluster/test_ray_internals.py fails when one changes.
Ray is passed in, since it must not be imported before its settings are made.
"""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

SETTINGS_BEFORE_IMPORT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on Linux too, this makes the node's address 127.0.0.1
    "RAY_AUTH_MODE": "token",
    "RAY_worker_niceness": "0",  # by default, actors give way to every other program
    "RAY_memory_monitor_refresh_ms": "0",  # by default, it kills the actors when any program fills the memory
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # by default, under `uv run` it copies the working folder for each actor
    "RAY_enable_metrics_collection": "0",  # these three are for the dashboard, and wake every process of Ray's
    "RAY_task_events_report_interval_ms": "0",
    "RAY_event_stats": "0",
}
# For a private Ray, which has one machine and no tasks to share out. By default these run many times a second.
PRIVATE_SETTINGS = {
    "RAY_raylet_report_resources_period_milliseconds": "1000",
    "RAY_gcs_pull_resource_loads_period_milliseconds": "10000",
    "RAY_raylet_check_gc_period_milliseconds": "5000",
    "RAY_local_fs_monitor_interval_ms": "10000",
    "RAY_object_manager_timer_freq_ms": "1000",
    "RAY_kill_idle_workers_interval_ms": "5000",
    "RAY_io_context_monitor_probe_interval_ms": "10000",
}
# A machine is given up after 18 to 36 s of silence. TCP needs some 7 s to get over a cut of 5 s.
HEALTH_CHECK_SETTINGS = {
    "RAY_health_check_period_ms": "3000",
    "RAY_health_check_timeout_ms": "3000",
    "RAY_health_check_failure_threshold": "6",
}
BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"  # Ray probes for a cloud unless it finds this in its home
VITAL_PROCESSES = ("gcs_server", "raylet")
UNUSED_HELPERS = ("start_monitor", "start_api_server", "start_log_monitor")  # the methods of a node that start them
UNUSED_AGENTS = ("--dashboard_agent_command=", "--runtime_env_agent_command=")  # among the raylet's arguments
AGENT_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT")
NO_PORT = -1


def read_settings_again(ray: ModuleType) -> None:
    """For a Ray that the calling program imported before the settings were made."""
    constants = ray._private.ray_constants
    for name in ("ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
        getattr(constants, name)  # raises if Ray no longer has it, where setting it would do nothing in silence
        setattr(constants, name, False)
    ray._raylet.Config.initialize("")  # its compiled part, which has the mode of authentication
    forget_token(ray)


def loopback_options(temp_folder: str) -> dict[str, str]:
    """The private arguments of `ray.init` that keep it on loopback, with its files in that folder."""
    return {"_node_ip_address": "127.0.0.1", "_temp_dir": temp_folder}


@contextmanager
def without_helpers(ray: ModuleType) -> Iterator[None]:
    """`ray.init` starts neither the autoscaler, the dashboard, the log monitor nor the raylet's two agents.

    Each is a Python process with all of Ray loaded. The raylet insists on agents, waits until it finds their ports, and
    ends if they do. So it is told that they have no ports, and given programs that only wait for its own end.
    """
    node, services = ray._private.node.Node, ray._private.services
    start_raylet, start_process = node.start_raylet, services.start_ray_process
    stand_in = subprocess.list2cmdline([sys.executable, "-I", "-S", "-c", "import os; os.read(0, 1)"])

    def start_raylet_without_ports(self: Any, *positional: Any, **named: Any) -> None:
        for agent in AGENT_PORTS:
            port_name = getattr(ray._raylet, f"{agent}_PORT_NAME")
            ray._raylet.persist_port(self.get_session_dir_path(), self.node_id, port_name, NO_PORT)
        start_raylet(self, *positional, **named)

    def start_process_without_agents(command: list[str], *positional: Any, **named: Any) -> Any:
        words = [f"{word.partition('=')[0]}={stand_in}" if word.startswith(UNUSED_AGENTS) else word for word in command]
        return start_process(words, *positional, **named)

    with ExitStack() as undo:
        for method in UNUSED_HELPERS:
            undo.enter_context(_replaced(node, method, lambda *_, **__: None))
        # To see whether the dashboard could run, Ray would import a whole web server.
        undo.enter_context(_replaced(ray._private.utils, "get_dashboard_dependency_error", ImportError))
        if sys.platform != "win32":  # elsewhere an agent's input is a pipe from the raylet
            undo.enter_context(_replaced(node, "start_raylet", start_raylet_without_ports))
            undo.enter_context(_replaced(services, "start_ray_process", start_process_without_agents))
        yield


@contextmanager
def quiet(ray: ModuleType) -> Iterator[None]:
    """Ray would print its own account of each restart into the live view, beside our alarm."""
    with _replaced(ray._private.worker, "_worker_logs_enabled", False):
        yield


@contextmanager
def ending_without_console(ray: ModuleType) -> Iterator[None]:
    """On Windows, Ray asks its processes to end through the console, and gives up where there is none.

    A scheduled task or a program started with pythonw has none. There Ray's processes are killed instead.
    """
    process = ray._private.services.ConsolePopen
    ask = process.terminate

    def ask_or_kill(self: subprocess.Popen[bytes]) -> None:
        try:
            ask(self)
        except (OSError, SystemError):  # Python 3.11 raises the second
            self.kill()

    with _replaced(process, "terminate", ask_or_kill):
        yield


def forget_token(ray: ModuleType) -> None:
    """Have Ray read its token from the environment again."""
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


def living_node_ids(ray: ModuleType, head: str, timeout: float) -> set[str]:
    """Ask a cluster's head without joining it."""
    nodes = ray._raylet.GcsClient(address=head).get_all_node_info(timeout=timeout)
    return {node.node_id.hex() for node in nodes.values() if node.state == node.ALIVE}


def local_node_ids(ray: ModuleType) -> set[str]:
    """The nodes of any cluster that run on this computer."""
    return set(ray._private.services.find_node_ids())


class RayNode:
    """The processes that `ray start` starts, owned by the calling process."""

    def __init__(self, ray: ModuleType, address: str, arguments: Sequence[str]) -> None:
        """`address` is this computer's, and `arguments` are those of `ray start`."""
        from ray.scripts.scripts import start

        make_node = ray._private.node.Node

        def make_own_node(*positional: Any, **named: Any) -> Any:
            named["shutdown_at_exit"] = named["spawn_reaper"] = True  # its processes end even if this one is killed
            named["ray_init_cluster"] = named["head"]  # any other head tells Ray's makers that its statistics are off
            self._node = make_node(*positional, **named)
            return self._node

        # A worker needs Ray's multi-machine mode, in which Ray looks up its address by way of a public DNS server.
        # So only this process has that mode, with the answer given, and its children are told their address.
        with (
            _replaced(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", True),
            _replaced(ray._private.services, "get_node_ip_address", lambda *_: address),
            _replaced(ray._private.node, "Node", make_own_node),
        ):
            start.main(list(arguments), standalone_mode=False)

    @property
    def head_address(self) -> str:
        return str(self._node.gcs_address)

    def ended_vital_processes(self) -> list[str]:
        return [kind for kind, _ in self._node.dead_processes() if kind in VITAL_PROCESSES]

    def stop(self) -> None:
        self._node.kill_all_processes(check_alive=False, allow_graceful=True)


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Raises AttributeError if Ray no longer has the name, where setting it would do nothing in silence."""
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
