"""The TCP link, over real loopback sockets, in simulated time."""

import socket
import time

import pytest

from funbeat.device import OFFLINE, ONLINE
from helpers import MINUTE, SECOND, counters, hx, status, vectors
from tcp_base import HELLO, TcpBase, wrapped

GET_STATE = "0000 02 0001 01 0000 09 04 8200 01 0000"
IS_OFF = hx("0001 01 0000 02 0000 09 05 8200 01 0002 00 00")


@pytest.fixture
def base(make_rig):
    def wait(done):
        for _ in range(3000):
            if done():
                return
            base.rig.world.run(10)
            time.sleep(0.0001)  # for the kernel
        pytest.fail("the device did not do it within 30 s")

    base = TcpBase(wait)
    base.rig = make_rig(link=base.link, serial="7")
    base.rig.board.longest_sleep_ms = 10
    base.rig.board.power_on()
    yield base
    base.close()


@pytest.fixture
def online(base):
    base.greet()
    base.register()
    base.wait(lambda: status(base.rig) == ONLINE)
    return base


def test_the_recorded_session(base):
    recorded = {name: hx(line["hex"]) for name, line in vectors("hanfun").items() if name.startswith("tcp")}
    assert base.read() == hx("0015") + recorded["tcp-01"][2:8] + b"\x0ehf://funbeat/7"
    base.write(recorded["tcp-02"])
    assert base.read()[2:17] == recorded["tcp-03"][2:17]
    base.write(recorded["tcp-04"] + recorded["tcp-05"])
    assert base.read() == recorded["tcp-06"]
    base.write(recorded["tcp-07"])
    base.wait(lambda: base.rig.board.is_active("relay"))


def test_nothing_is_sent_before_the_bases_hello_or_in_the_100_ms_after_it(base):
    base.read()
    base.rig.world.run(SECOND)
    assert not base.poll()
    base.write(HELLO)
    base.rig.world.run(95)
    assert not base.poll()
    base.register()


def test_messages_in_pieces_and_in_bunches(online):
    for byte in wrapped(hx(GET_STATE)):
        online.write(bytes((byte,)))
        online.rig.world.run(30)
    assert online.read()[4:] == IS_OFF
    online.write(wrapped(hx(GET_STATE)) * 200)
    assert [online.read()[4:] for _ in range(200)] == [IS_OFF] * 200
    assert counters(online.rig) == {}


@pytest.mark.parametrize("size", [486, 5000, 65518])
def test_an_oversized_frame_is_refused_and_the_stream_stays_in_step(online, size):
    online.write(wrapped(hx("0000 02 0001 01 0000 09 02 8200 01") + (size & 0x1FF).to_bytes(2) + bytes(size)))
    assert online.read()[4:] == hx("0001 01 0000 02 0000 09 03 8200 01 0001 02")
    assert online.ask(GET_STATE) == IS_OFF


def test_senseless_messages_are_counted(online):
    online.write(hx("0000  0001 ff  0003 0999 00  0002 0201  0005 0201 010203"))
    assert online.ask(GET_STATE) == IS_OFF
    assert counters(online.rig) == {"line_errors": 3, "bad_frames": 2}


def test_it_reconnects_without_registering_and_sends_what_waited(online):
    online.ask("0000 00 0001 00 0000 01 01 8006 02 0003 000000")
    online.ask("0000 00 0001 00 0000 02 01 8006 04 0008 81 01 01 8200 00 0000")
    online.write(wrapped(hx(GET_STATE))[:7])
    online.hang_up()
    online.wait(lambda: status(online.rig) == OFFLINE)
    online.rig.press()
    online.greet()
    assert online.read()[13:] == hx("01 0006 02 0008 81 01 8200 01 01 00 01")


def test_it_waits_for_a_base_that_starts_later(base):
    base.close()
    base.rig.world.run(MINUTE)
    assert 5 < counters(base.rig)["disconnections"] < 12
    assert sum("no connection" in line for line in base.rig.board.output) == 1
    base.listener = socket.create_server(("127.0.0.1", base.port))
    base.listener.setblocking(False)
    base.greet()
    base.register()


def test_a_base_that_never_greets_is_left(base):
    base.read()
    base.wait(lambda: base.poll() or base.closed)
    base.hang_up()
    base.greet()
    base.register()


def test_a_base_that_stops_halfway_through_a_message_is_left(online):
    online.write(hx("0040 0201 00"))
    online.wait(lambda: online.poll() or online.closed)
    online.hang_up()
    online.greet()
    assert online.ask(GET_STATE) == IS_OFF


def test_a_long_press_registers_again(online):
    online.rig.press(3500)
    online.register()
