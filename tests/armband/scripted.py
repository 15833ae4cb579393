"""An armband made of Python, for the faults that no correct firmware would show.

It keeps its own clock, so a test of a 15 s time-out takes no time.
"""

import json
from dataclasses import replace

import numpy as np

from edgeemg.armband import framing
from edgeemg.armband import protocol as p
from edgeemg.armband.link import Link

IDENTITY = p.Identity(
    digest=bytes(range(16)),
    cpu_id=0x410FC241,
    cpu_hz=64_000_000,
    baud=1_000_000,
    rate_hz=1000,
    classes=2,
    window_bytes=1024,
    channels=2,
    gain=6,
    front_end=p.FrontEndState.RUNNING,
    chip_id=0x92,
    board_name=b"bench",
)
HEALTH = p.Health(
    *[0] * 8, p.FrontEndState.RUNNING, 0x92, *[0] * 6, np.uint32([210, 21000]).tobytes()
)
DECISION = p.DecisionMessage(0, 0, 1, 1, 32768, 16384, 0, 0, 0, 0, 0, p.Fault.NONE, False)
BLOCK = 20


class ScriptedArmband:
    """Each idle read is 20 ms. Channel 1 carries the counter, and channel 2 marks a cue."""

    def __init__(self, labels=("rest", "fist"), **identity):
        self.identity = replace(IDENTITY, classes=len(labels), **identity)
        self.description = json.dumps({"labels": labels, "channel_names": ["a", "b"]}).encode()
        self.health, self.decision = HEALTH, DECISION
        self.counter, self.ticks, self.streams = 0, 0, 0
        self.cue, self.cued_at = b"", []
        self.commands, self.injected = [], []
        self.closed = False
        self.on_tick = lambda armband: None
        self.hears = lambda command: True
        self.says = lambda message: True
        self.signal = lambda counters: np.stack([counters % 100_000, counters % 7], axis=1)
        self._decoder, self._out, self._next = framing.Decoder(), b"", 0

    def link(self, *arguments):
        return Link(self, "the bench", lambda: self.ticks * 0.02)

    @property
    def in_waiting(self):
        return len(self._out)

    def close(self):
        self.closed = True

    def say(self, message, sequence=0):
        if self.says(message):
            self._out += framing.encode(message, sequence)

    def say_bytes(self, data):
        self._out += data

    def write(self, data):
        for sequence, command in self._decoder.feed(data):
            if self.hears(command):
                self.commands.append(command)
                self.say(self.answer(command), sequence)

    def read(self, size=1):
        if not self._out:
            self.tick()
        data, self._out = self._out[:size], self._out[size:]
        return data

    def tick(self):
        self.ticks += 1
        self.on_tick(self)
        if self.streams & p.Streams.SAMPLES:
            data = p.pack_counts(self.signal(self.counter + np.arange(BLOCK)))
            self.say(p.Samples(self.counter, self.identity.channels, self.health.lead_off, 0, data))
        self.counter = (self.counter + BLOCK) % p.COUNTER_MODULUS
        if self.streams & p.Streams.DECISIONS and not self.health.fault:
            self.say(replace(self.decision, counter=self.counter))
        if self.streams & p.Streams.HEALTH and self.ticks % 5 == 0:
            self.say(self._health())

    def answer(self, command):
        match command:
            case p.Identify():
                return self.identity
            case p.Describe(offset):
                return p.Description(len(self.description), offset, self.description[offset:][:32])
            case p.GetHealth():
                return self._health()
            case p.SetStreams(streams):
                self.streams = streams
            case p.Cue(label):
                self.cue = label
                self.cued_at += [self.counter] if label else []
            case p.InjectBegin(first):
                self._next, self.injected = first, []
            case p.InjectSamples(first, data):
                return self._inject(first, p.unpack_counts(data, 2))
        return p.Ack(command.kind, p.Status.OK)

    def _health(self):
        return replace(self.health, uptime_ms=20 * self.ticks, counter=self.counter)

    def _inject(self, first, counts):
        if first != self._next:
            return p.Ack(p.InjectSamples.kind, p.Status.OUT_OF_ORDER, self._next)
        self.injected.append(counts)
        self._next = (first + len(counts)) % p.COUNTER_MODULUS
        self.say(replace(self.decision, counter=self._next, injected=True))
        return p.Ack(p.InjectSamples.kind, p.Status.OK, self._next)
