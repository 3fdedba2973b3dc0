"""Device Information (HF-Services 6.5)."""

import pytest

from funbeat_tools.hub import ALL, DEVICE_INFORMATION, KEEP_ALIVE, ON_OFF, POWER_METERING
from funbeat_tools.message import Type
from helpers import MINUTE, STANDARD_NODE, heard, hx, restart, set_point

LOCATION, ENABLE, FRIENDLY_NAME = 0x0C, 0x0D, 0x0E


def text(words):
    return bytes((len(words),)) + words


def test_all_16_attributes(make_paired):
    hub = make_paired(serial="SN-1", hardware="rev B").hub
    values = [
        *map(hx, ("02", "01", "01", "01", "00000000", "00000014")),
        text(b"1.0.0"),
        text(b"rev B"),
        hx("1234"),
        hx("0123456789"),
        text(b"funbeat"),
        text(b""),
        hx("01"),
        hx("01 00") + text(b"Metering outlet"),
        hx("01 05 0123456789"),
        text(b"SN-1"),
    ]
    assert [hub.get(0, DEVICE_INFORMATION, number) for number in range(1, 17)] == [b"\0" + each for each in values]
    pack = b"".join(bytes((number,)) + each for number, each in enumerate(values, 1))
    assert hub.ask(Type.GET_PACK, 0, DEVICE_INFORMATION, ALL) == hx("00 10") + pack


def test_only_three_are_writable(outlet):
    for number in sorted(set(range(1, 17)) - {LOCATION, ENABLE, FRIENDLY_NAME}):
        assert outlet.hub.set(0, DEVICE_INFORMATION, number, bytes(8)) == b"\4"


@pytest.mark.parametrize(
    ("attribute", "value"),
    [
        (LOCATION, text(b"K\xfcche")),
        (LOCATION, text("Küche".encode())),
        (LOCATION, text(b"x" * 32)),
        (FRIENDLY_NAME, hx("02 01") + text(b"Kettle") + hx("00") + text(b"Plug")),
        (FRIENDLY_NAME, hx("00")),
    ],
)
def test_text_is_kept_as_sent(outlet, attribute, value):
    assert outlet.hub.set(0, DEVICE_INFORMATION, attribute, value) == b"\0"
    restart(outlet)
    assert outlet.hub.get(0, DEVICE_INFORMATION, attribute) == b"\0" + value


@pytest.mark.parametrize(
    ("attribute", "value"),
    [
        (LOCATION, text(b"x" * 33)),
        (LOCATION, text(b"a\nb")),
        (LOCATION, b"\5abc"),
        (LOCATION, b""),
        (ENABLE, b"\2"),
        (FRIENDLY_NAME, hx("01 09") + text(b"no such unit")),
        (FRIENDLY_NAME, hx("02 01 00 01 00")),
        (FRIENDLY_NAME, hx("02 01 00")),
    ],
)
def test_bad_values_change_nothing(outlet, attribute, value):
    before = outlet.hub.get(0, DEVICE_INFORMATION, attribute)
    assert outlet.hub.set(0, DEVICE_INFORMATION, attribute, value) == b"\2"
    assert outlet.hub.get(0, DEVICE_INFORMATION, attribute) == before


def test_a_disabled_outlet_obeys_neither_base_nor_button_even_after_a_restart(outlet):
    assert outlet.hub.set(0, DEVICE_INFORMATION, ENABLE, b"\0") == b"\0"
    for _ in range(2):
        assert outlet.hub.command(1, ON_OFF, 1) == b"\xff"
        outlet.press()
        assert not outlet.board.is_active("relay")
        restart(outlet)
    outlet.hub.set(0, DEVICE_INFORMATION, ENABLE, b"\1")
    assert outlet.hub.command(1, ON_OFF, 1) == b"\0"
    assert outlet.board.is_active("relay")


def test_disabled_units_send_nothing_but_unit_0_does(make_paired):
    node = make_paired(STANDARD_NODE)
    node.hub.report_changes(5, 0x8301, 1)
    node.hub.report_every(10, 2, ON_OFF, 1)
    node.hub.set(2, POWER_METERING, 0x0B, hx("000a"))
    node.hub.set(0, DEVICE_INFORMATION, ENABLE, b"\0")
    set_point(node, "temperature", 0)
    set_point(node, "key", 1)
    assert [each.interface for each in heard(node, 16 * MINUTE)] == [KEEP_ALIVE & 0x7FFF]
