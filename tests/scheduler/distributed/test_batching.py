"""What a receiver is woken for."""

from flowlab.core.messages import SOURCE, Event, Packet, on_clock
from flowlab.scheduler.distributed.batching import Batcher, Batches
from flowlab.scheduler.distributed.hand_overs import HandOvers
from flowlab.scheduler.distributed.protocol import Packets
from flowlab.scheduler.pacing import Pacing

SAMPLES, RECORD, BLOCK = bytes(80), [(0.0, 0.0, {})], ((bytes(80), (10,)), (), None)
PACING = Pacing(0.1, frozenset(), {})


def sent(batcher, stream, contents, first=1):
    batches = []
    for block, data in enumerate(contents, first):
        batcher.add([(stream, 0, on_clock(0.02 * block), data, False)], block)
        batches.append([packet[3] for packet in batcher.take().packets] if batcher.is_due else [])
    return batches


def test_an_urgent_record_goes_at_once_and_progress_only_when_a_batch_ends():
    contents = [[], [], RECORD, [], [], []]
    assert sent(Batcher(PACING, ["a"], ["a"], ["a"]), "a", contents) == [[[]], [], [RECORD], [], [], [[]]]
    assert sent(Batcher(PACING, ["a"], ["a"], []), "a", contents) == [[[]], [], [], [], [], [RECORD, []]]


def test_samples_go_in_batches_unless_they_are_needed_promptly():
    assert [len(batch) for batch in sent(Batcher(PACING, ["a"], ["a"], ["a"]), "a", [SAMPLES] * 7)] == [
        1,
        0,
        0,
        0,
        0,
        5,
        0,
    ]
    (watched := Batcher(PACING, ["a"], ["a"], [])).prompt = ["a"]
    assert sent(watched, "a", [SAMPLES] * 6) == [[SAMPLES]] * 6


def test_a_receiver_gets_what_it_has_asked_for_as_soon_as_that_is_there():
    batcher = Batcher(PACING, ["a"], ["a"], [])
    batcher.want({"a": 0.04})
    assert [len(batch) for batch in sent(batcher, "a", [SAMPLES] * 4)] == [1, 0, 2, 0]
    batcher.want({"a": 0.07})
    assert batcher.is_due


def test_the_last_packet_takes_all_that_was_held():
    batcher = Batcher(PACING, ["a"], ["a"], [])
    assert sent(batcher, "a", [[], RECORD]) == [[[]], []]
    batcher.add([("a", 1, 0.04, [], True)], 0.0)
    assert batcher.is_due and [packet[3] for packet in batcher.take()[1]] == [RECORD, []]


def test_a_result_is_timed_from_the_block_that_it_needed_and_not_from_the_end_of_its_batch():
    batcher, hand_overs = Batcher(PACING, [SOURCE], [SOURCE], []), HandOvers()
    sent(batcher, SOURCE, [BLOCK] * 5)
    handed, packets, earlier = batcher.take()
    hand_overs.add(Packets(handed, [Packet(*packet) for packet in packets], earlier))
    assert hand_overs.needed_for([Packet("a", 0, 0.1, [Event(0.0, 0.05, {})])]) == 3


def test_blocks_that_were_put_by_go_to_each_receiver_at_its_own_time():
    pacings = {"archive": PACING.halved, "alarms": PACING}
    batches = Batches({name: Batcher(pacing, [SOURCE], [SOURCE], []) for name, pacing in pacings.items()})
    sizes = []
    for block in range(1, 7):
        due = list(batches.add([(SOURCE, block, on_clock(0.02 * block), BLOCK, False)], block))
        if block == 2:
            due += batches.want("alarms", {SOURCE: 0.03})
        sizes.append({name: len(batch.packets) for name, batch in due})
    assert sizes == [{"archive": 1, "alarms": 1}, {"alarms": 1}, {"archive": 2}, {}, {}, {"archive": 3, "alarms": 4}]
