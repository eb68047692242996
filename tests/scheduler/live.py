"""A paced run in a process of its own, as a subscriber sees it."""

import socket
import subprocess
from collections import defaultdict
from contextlib import contextmanager

import msgpack
import psutil
import zmq

from tests.support import FLOWLAB, OWN_TERMINAL


class LiveRun:
    """A paced run with a plain SUB socket that was connected before it began."""

    def __init__(self, process, subscriber):
        self.process, self.subscriber = psutil.Process(process.pid), subscriber
        self.wait = process.communicate
        self.popen = process
        self.heard = defaultdict(list)

    def listen_until(self, condition):
        while True:
            topic, body = self.subscriber.recv_multipart()  # raises zmq.Again if the session falls silent
            self.heard[topic.decode()].append(message := msgpack.unpackb(body))
            if topic == b"status" and condition(message):
                return message


@contextmanager
def live_run(source, out, *options, speed=3):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    command = [*FLOWLAB, "run", str(source), "--speed", str(speed), "--publish", address, "--out", str(out), *options]
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.rcvhwm = 0  # no limit, so nothing is lost while the test is busy
        subscriber.rcvtimeo = 120_000  # a poll before each message would be too slow for the stream under Wine
        subscriber.subscribe("")
        subscriber.connect(address)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **OWN_TERMINAL, **pipes) as process:
            try:
                yield LiveRun(process, subscriber)
            finally:
                process.kill()
