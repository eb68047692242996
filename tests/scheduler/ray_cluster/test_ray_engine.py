"""The Ray engine, through the command line and as a subscriber sees it."""

import ipaddress
import os
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

import flowlab
from tests.scheduler.live import live_run
from tests.support import FLOWLAB, press_ctrl_c, tables

# Runs with a private Ray's settings, but with the cloud probe and every Python socket mocked.
PROBE_CHECK = """
import os, socket, sys
if sys.argv[1:]:
    import ray
from unittest import mock
from flowlab.scheduler.ray_cluster import embedded_ray
ray = embedded_ray.import_ray()
from ray._common.usage import usage_lib

def init(**options):
    with mock.patch.object(usage_lib, "get_cloud_from_metadata_requests") as probe:
        usage_lib.get_cluster_config_to_report(os.path.expanduser("~/ray_bootstrap_config.yaml"))
        assert not probe.called
        usage_lib.get_cluster_config_to_report(os.path.expanduser("~/absent.yaml"))
        assert probe.called, "Ray probes elsewhere now"
    assert not ray._private.ray_constants.ENABLE_RAY_CLUSTER and not usage_lib.usage_stats_enabled()
    assert (os.environ["RAY_AUTH_MODE"], len(os.environ["RAY_AUTH_TOKEN"])) == ("token", 64)
    assert (options["_node_ip_address"], options["num_gpus"], options["resources"]) == ("127.0.0.1", 0, {"TPU": 0})
    assert ray._raylet.get_authentication_mode() == ray._raylet.AuthenticationMode.TOKEN
    assert not ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    assert os.environ["RAY_memory_monitor_refresh_ms"] == "0"
    print("checked")

home = os.path.expanduser("~")
with mock.patch.object(ray, "init", init), mock.patch.object(socket.socket, "connect", side_effect=AssertionError):
    with embedded_ray.running_ray(1):
        assert os.path.expanduser("~") == home
"""


def assert_all_end(processes):
    for _ in range(100):
        processes = [process for process in psutil.wait_procs(processes, timeout=0.2)[1] if not is_zombie(process)]
    assert not processes


def is_zombie(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def sockets_of(processes):
    if sys.platform == "win32":  # each query lists the whole computer's, which under Wine takes ten seconds
        ids = {process.pid for process in processes}
        return [link for link in psutil.net_connections("inet") if link.pid in ids]
    return [link for process in processes for link in process.net_connections("inet")]


def is_loopback(host):
    address = ipaddress.ip_address(host)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.mark.parametrize("order", [[], ["ray first"]])
def test_ray_is_kept_from_probing(order):
    plain = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    done = subprocess.run([sys.executable, "-c", PROBE_CHECK, *order], capture_output=True, text=True, env=plain)
    assert done.stdout.strip() == "checked", done.stderr


def test_ray_gives_the_same_tables_as_the_local_engine(recorded, tmp_path):
    """With edits, whose nodes lie between the actors. The next test compares a session without any."""
    beat = recorded.beats.time
    (edits := tmp_path / "edits.csv").write_text(
        f"action,time,end,target\ndelete_beat,{beat[5]}\nadd_beat,{beat[9] + 0.4}\nmark,7,,seen\n"
        f"move_point,{beat[12]},{beat[12] + 0.5},t_blp_off\nexclude,30,34\nmove_phase,1,,baseline\n"
    )
    command = [*FLOWLAB, "run", str(recorded.folder), "--engine", "ray", "--block-ms", "70", "--out", str(tmp_path)]
    subprocess.run([*command, "--edits", str(edits)], check=True)
    session = flowlab.open_session(tmp_path / recorded.folder.name)
    assert (session.summary["engine"], session.summary["samples_lost"]) == ("ray", 0)
    assert tables(session.folder) == tables(flowlab.run(recorded.folder, tmp_path / "local", edits=edits).folder)


def test_a_live_run_reaches_a_subscriber_whole_and_ends_cleanly_on_ctrl_c(tmp_path):
    with live_run("sim:tilt", tmp_path) as run:  # long enough to be still running on the slowest computer
        run.listen_until(lambda status: status["time"] > 8)
        children = run.process.children(recursive=True)
        sockets = sockets_of(children)
        press_ctrl_c(run.popen)
        run.listen_until(lambda status: status["state"] == "finished")
        _, errors = run.wait(timeout=60)
    assert (run.popen.returncode, errors) == (0, "")
    assert_all_end(children)
    assert sockets and all(is_loopback(end.ip) for link in sockets for end in (link.laddr, link.raddr) if end)

    session = flowlab.open_session(*tmp_path.iterdir())
    for messages in run.heard.values():
        assert [message["seq"] for message in messages] == list(range(len(messages)))
    assert [row["time"] for row in run.heard["row"]] == pytest.approx(list(session.beats.time), abs=1e-4)
    assert set(session.beats.columns) - {"phase"} <= run.heard["row"][0].keys()  # the table adds that one
    assert [x for block in run.heard["raw/ecg"] for x in block["samples"]] == list(session.signal("ecg").samples)
    results = sum(
        len(run.heard[topic]) for topic in run.heard if not topic.startswith(("raw/", "signal/", "status", "layout"))
    )
    assert (session.summary["engine"], session.summary["results_timed"]) == ("ray", results)
    assert session.complete and session.summary["stopped_early"]
    assert tables(flowlab.run(session.folder, tmp_path / "again").folder) == tables(session.folder)


def test_a_killed_run_leaves_no_actor_and_a_session_that_reruns(recorded, tmp_path):
    with live_run(recorded.folder, tmp_path) as run:
        run.listen_until(lambda status: status["time"] > 10)
        children = run.process.children(recursive=True)
        run.process.kill()
        assert_all_end(children)
    with pytest.warns(UserWarning, match="cut off"):
        session = flowlab.open_session(tmp_path / recorded.folder.name)
    again = flowlab.run(session.folder, tmp_path / "again")
    assert len(session.beats) > 3
    assert tables(again.folder)["beats.csv"].splitlines()[:4] == tables(recorded.folder)["beats.csv"].splitlines()[:4]
