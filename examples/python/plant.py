#!/usr/bin/env python3
"""A plant for coarseidd, on paho-mqtt 1.6 or 2. Replace Heater by your own device.

As it stands it fits the config that `coarseidd init` prints. It keeps its own time, so it
does not work with `tick.clock: lockstep`.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import signal
import socket
import sys
import threading
import time
from typing import Any

import paho.mqtt.client as mqtt


class Heater:
    """A simulated heater, with the four things that serve() needs."""

    safe = [0.0]

    def __init__(self) -> None:
        self.temperature = 20.0

    def read(self) -> list[float]:
        """Return the sensors, in the config's order; nan for one that failed."""
        return [self.temperature]

    def step(self, u: list[float]) -> None:
        """Set the actuators. This is called once a tick, and with the safe input at the end."""
        self.temperature = 0.98 * self.temperature + 0.1 * u[0] + 0.4 + random.gauss(0, 0.02)

    def reset(self) -> None:
        """Return to the operating point, however long that takes. Only for `reset: plant`."""
        self.temperature = 45.0


class Link:
    """Sends samples, and keeps the latest input with the time at which it expires."""

    def __init__(self, host: str, port: int, prefix: str, actuators: int) -> None:
        self.prefix, self.actuators = prefix, actuators
        self.sent: dict[int, float] = {}
        self.latest: tuple[float, list[float], Any] = (0.0, [], None)  # expiry, u, reset
        self.k = -1
        self.answered = threading.Event()
        version = getattr(mqtt, "CallbackAPIVersion", None)
        self.client = mqtt.Client(version.VERSION2) if version else mqtt.Client()
        if "MQTT_USERNAME" in os.environ:
            self.client.username_pw_set(os.environ["MQTT_USERNAME"], os.environ.get("MQTT_PASSWORD"))
        self.client.on_connect = self.on_connect
        self.client.on_message = self.on_message
        self.client.reconnect_delay_set(1, 1)
        self.client.connect_async(host, port, keepalive=5)
        self.client.loop_start()

    def on_connect(self, client: Any, _data: Any, _flags: Any, result: Any, *_: Any) -> None:
        if result != 0:
            print("the broker refused the connection:", result, file=sys.stderr)
            return
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(self.prefix + "/input")

    def on_message(self, client: Any, _data: Any, message: Any) -> None:
        if hasattr(socket, "TCP_QUICKACK"):  # or a default Mosquitto holds the next input back
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        try:
            body = json.loads(message.payload)
            u = [float(v) for v in body["u"]]
            expiry = self.sent[body["k"]] + body["ttl_ms"] / 1000  # counted from our sample
        except (ValueError, KeyError, TypeError):
            return
        if not message.retain and len(u) == self.actuators and all(map(math.isfinite, u)):
            self.latest = (expiry, u, body.get("reset"))
            if body["k"] == self.k:
                self.answered.set()

    def send(self, sample: dict[str, Any]) -> None:
        self.k = sample["k"]
        self.sent[self.k] = time.monotonic()
        if len(self.sent) > 1024:  # counts can skip, so the oldest is found by its place
            del self.sent[next(iter(self.sent))]
        self.answered.clear()
        self.client.publish(self.prefix + "/state", json.dumps(sample))


def serve(device: Heater, link: Link, period: float) -> None:
    """Run the device until interrupted, and leave it with its safe input."""
    sample: dict[str, Any] = {"k": 0, "epoch": 0, "boot": random.getrandbits(31)}
    due = time.monotonic()
    try:
        while True:
            link.send({**sample, "x": device.read()})
            link.answered.wait(period / 2)  # a late answer acts at the next tick
            expiry, u, reset = link.latest
            if time.monotonic() >= expiry:  # the daemon, or the way to it, is gone
                u, reset = device.safe, None
            if reset is not None and reset != sample["epoch"]:
                device.step(device.safe)
                device.reset()
                sample.update(epoch=reset, u=None)
            else:
                device.step(u)
                sample.update(u=u)
            ticks = 1 + int((time.monotonic() - due) / period)  # late ticks are skipped
            sample["k"] += ticks
            due += ticks * period
            time.sleep(max(due - time.monotonic(), 0))
    finally:
        device.step(device.safe)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--prefix", default="coarseid/heater")
    parser.add_argument("--period", type=float, default=1.0, help="tick.period, in seconds")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    device = Heater()
    try:
        serve(device, Link(args.host, args.port, args.prefix, len(device.safe)), args.period)
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
