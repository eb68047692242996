import tempfile

import pytest

from flowlab.scheduler.distributed.crash_marker import CrashMarker


@pytest.fixture
def restart_after(tmp_path, monkeypatch):
    """What the next process finds, if this one ends in the given step."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def restart_after(node, time, snapshot=0.0):
        marker = CrashMarker("actor")
        marker.begin(node or 0, time)
        if node is None:
            marker.clear()
        return CrashMarker("actor").nodes_to_cut_off(lambda node: snapshot)

    return restart_after


def test_the_second_crash_cuts_its_node_off_for_good_on_whichever_sample(restart_after):
    assert restart_after(0, 1.5) == {}
    assert restart_after(1, 1.5) == {}
    assert restart_after(0, 1.62) == {0: 1.5}
    assert restart_after(None, 0.0, snapshot=20.0) == {0: 1.5}


def test_a_crash_that_a_snapshot_has_got_past_was_chance(restart_after):
    assert restart_after(0, 1.5) == {}
    assert restart_after(0, 31.0, snapshot=20.0) == {}


def test_a_node_in_which_the_process_was_stopped_once_goes_on(restart_after):
    assert restart_after(2, 4.0) == {}
    assert restart_after(None, 0.0) == {}
