"""The driver and the model against the frames that openD sent and accepted.

openD also sends mails that a driver need not (radio settings, its hibernation block, LEDs, an RSSI
request after each event), so our sequence numbers differ. Mails are compared, and framing apart.
"""

from types import SimpleNamespace

import pytest

from funbeat.device import ONLINE, PAIRING, UNPAIRED
from funbeat.loop import Loop
from funbeat_tools.models.dialog_port import framed
from hanfun.links.dialog_line import Line
from helpers import hx, status, vectors

GET_ID, ID = hx("0051"), hx("0151 0123456789")  # openD never asks, so these come from the vendor's header


@pytest.fixture
def recorded():
    return {name: hx(line["hex"]) for name, line in vectors("dialog").items() if line["variant"] == "wsmdata"}


def mail(frame):
    return frame[6:-1]


class Uart:
    def __init__(self):
        self.incoming, self.written = b"", b""

    def any(self):
        return len(self.incoming)

    def readinto(self, buffer, size):
        taken, self.incoming = self.incoming[:size], self.incoming[size:]
        buffer[: len(taken)] = taken
        return len(taken)

    def write(self, data, size=None):
        self.written += bytes(data[:size])


def test_our_framing_of_each_recorded_mail(recorded):
    to_module = [frame for frame in recorded.values() if frame[5] == 1]
    assert len(to_module) > 40
    for frame in to_module:
        uart = Uart()
        line = Line(Loop(int, int), uart, print)
        for _ in range(frame[3] >> 4):
            line.send(b"..")
        uart.written = b""
        line.send(mail(frame)[:2], mail(frame)[2:], len(frame) - 9)
        assert uart.written == frame


def test_our_reading_of_each_recorded_frame(recorded):
    loop, uart, mails = Loop(int, int), Uart(), []
    line = Line(loop, uart, lambda size: mails.append(bytes(line.mail[:size])))
    uart.incoming = b"".join(recorded.values())
    while uart.incoming:
        loop.turn()
    assert mails == [mail(frame) for frame in recorded.values()]
    assert not loop.counters


def test_the_models_framing(recorded):
    from_module = [line["id"] for line in vectors("dialog").values() if line["direction"] == "module-to-host"]
    frames = [recorded[name] for name in from_module if name in recorded]
    assert len(frames) > 30
    assert [framed(mail(frame), frame[3] >> 4) for frame in frames] == frames


def test_the_models_mails_are_the_recorded_ones(new, recorded):
    said = []
    new.module.port.damage = lambda frame: said.append(mail(frame)) or frame
    new.module.restart()
    new.pair()
    for number in (6, 10, 16, 20, 21, 24, 25, 29, 33, 35, 37):
        assert mail(recorded[f"first.{number:02}"]) in said


@pytest.fixture
def script(make_rig, recorded):
    """The recorded module's side in place of the model: `step` plays lines and compares our reaction."""

    def start(**settings):
        rig = make_rig(**settings)
        rig.module.silent = True
        port = rig.module.port

        def step(played, expected):
            port.heard.clear()
            for each in played:
                port.send_raw(recorded.get(each) or framed(each, 0))
            rig.world.run(30)
            assert port.heard == [mail(recorded[each]) if each in recorded else each for each in expected]

        rig.board.power_on()
        step([], ["first.01"])
        return SimpleNamespace(rig=rig, step=step)

    return start


def test_first_start_subscription_sending_and_paging(script):
    run = script(pin="1234")
    rig, step = run.rig, run.step
    step(["first.06"], ["first.08"])
    step(["first.10"], [GET_ID])
    step([ID], ["first.14"])
    step(["first.16"], [])
    assert status(rig) == UNPAIRED
    rig.board.eval("device.pair(); device.protocol.address = 1")
    rig.world.run(5)
    assert rig.module.port.heard == [hx("205a")]  # first.18
    step(["first.20"], ["first.19"])
    step(["first.21"], ["first.22"])
    step(["first.24", "first.25"], ["first.26", "first.27"])
    rig.board.eval("device.protocol.address = 1; device.protocol.management.registering = False")
    step(["first.28", "first.29"], ["first.30"])
    step([hx("235a 00")], ["first.31"])
    step(["first.33"], [])
    assert rig.board.eval("device.protocol.link.rssi, device.protocol.link.paging_ms") == (0x30, 10)
    rig.board.eval("device.timer(lambda: device.protocol.link.send(bytearray((1, 2, 16, 4, 5)), 5)).start(1)")
    step([], ["first.34"])
    step(["first.35", "first.37"], [])
    step(["first.39"], ["first.40"])
    step(["first.41", "first.43", "first.44"], [])
    assert rig.board.eval("device.counters, device.protocol.link.used") == ({"bad_frames": 1}, 0)  # the byte AA


def test_the_recovery_run(script):
    run = script()
    rig, step = run.rig, run.step
    rig.board.eval("device.protocol.address = 1; device.protocol.management.registering = False")
    step(["recover.01"], ["recover.03"])
    step(["recover.05", ID], [GET_ID, "recover.09"])
    step(["recover.11"], ["recover.12", "recover.13"])
    step(["recover.14", "recover.15"], ["recover.16"])
    step(["recover.17"], ["recover.18"])
    step(["recover.19"], ["recover.20", "recover.21"])
    step(["recover.22", "recover.23"], ["recover.24"])
    assert status(rig) == ONLINE
    step(["recover.27"], ["recover.28"])
    step(["recover.29"], ["recover.30"])
    step(["recover.31"], ["recover.32"])
    step(["recover.33", "recover.35"], ["recover.13"])  # openD omits the LOCK_REQ that the headers ask for
    step(["recover.36"], ["recover.03"])  # and this, which its line calls a bug
    step(["recover.05", ID], [GET_ID, "recover.09"])
    step(["recover.38"], ["recover.39"])
    step(["first.20"], ["recover.40"])
    step(["recover.43"], [])
    assert status(rig) == PAIRING
    rig.world.run(2960)  # where openD starts over at once, we pause and check the subscription
    step([], [hx("1e5a")])
    step(["first.16"], ["recover.45"])


def test_the_wake_up_run(script):
    run = script()
    run.rig.board.eval("device.protocol.address = 1; device.protocol.management.registering = False")
    run.step(["wake.01"], ["wake.03"])
    run.step(["wake.05", ID], [GET_ID, "wake.08"])
    run.step(["wake.10"], ["wake.11"])
    run.step(["wake.12", "wake.13"], ["wake.14"])
    assert status(run.rig) == ONLINE
