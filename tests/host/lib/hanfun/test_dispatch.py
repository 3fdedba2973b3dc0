"""The 16 message types, and frames that are not what they should be (HF-Protocol 7)."""

import random

import pytest

from funbeat_tools.hub import ALL, ATTRIBUTE_REPORTING, DEVICE_INFORMATION, KEEP_ALIVE, ON_OFF, POWER_METERING
from funbeat_tools.message import Message, Type
from helpers import STANDARD_NODE, break_flash, counters, heard, hx, payloads, point, restart, saved, set_point

THERMOSTAT, LEVEL, TEMPERATURE = 0x8303, 0x8201, 0x8301
ASKING = [Type(number) for number in (2, 4, 7, 9, 12, 15)]
SILENT = [Type(number) for number in (1, 6, 11, 14)]
RESPONSES = [Type(number) for number in (3, 5, 8, 10, 13, 16)]


def settings(rig):
    return rig.hub.ask(Type.GET_PACK, 3, THERMOSTAT, 0xFF, hx("02 04 05"))


def test_a_response_swaps_the_addresses_and_repeats_the_rest(outlet):
    outlet.hub.send(hx("1234 07 0001 01 0000 a5 04 8200 01 0000"))
    assert [bytes(each) for each in heard(outlet)] == [hx("0001 01 1234 07 0000 a5 05 8200 01 0002 00 00")]


@pytest.mark.parametrize(("unit", "interface"), [(9, ON_OFF), (1, 0x8201), (1, 0x0200), (0, ON_OFF), (255, ON_OFF)])
def test_what_does_not_exist_is_not_supported_where_a_response_is_due(outlet, unit, interface):
    answers = [outlet.hub.ask(kind, unit, interface, 1, hx("01 01 00")).hex() for kind in ASKING]
    assert answers == ["03", "03", "03", "0300", "010103", "03"]
    for kind in SILENT:
        outlet.hub.tell(kind, unit, interface, 1, hx("01 01 00"))
    assert not heard(outlet)
    assert counters(outlet) == {"refused": 10}


def test_a_response_is_never_answered(outlet):
    for kind in RESPONSES:
        outlet.hub.tell(kind, 1, ON_OFF, 1, b"\0")
    assert not heard(outlet)
    assert counters(outlet) == {"stray_responses": 6}


@pytest.mark.parametrize(
    ("frame", "counter"),
    [
        ("00", "bad_frames"),
        ("0000 00 0001 01 0000 00 02 8200 01 00", "bad_frames"),
        ("0000 00 0001 01 0000 00 00 8200 01 0000", "bad_frames"),
        ("0000 00 0001 01 0000 00 11 8200 01 0000", "bad_frames"),
        ("8000 00 0001 01 0000 00 02 8200 01 0000", "bad_frames"),
        ("0000 00 0002 01 0000 00 02 8200 01 0000", "misaddressed"),
        ("0000 00 8001 01 0000 00 02 8200 01 0000", "misaddressed"),
        ("0000 00 0001 01 0000 00 01 8200 01 0001", "refused"),
    ],
)
def test_a_senseless_frame_is_counted_and_does_nothing(outlet, frame, counter):
    outlet.hub.send(hx(frame))
    assert not heard(outlet)
    assert counters(outlet) == {counter: 1}
    assert not outlet.board.is_active("relay")


def test_a_frame_shorter_than_it_says_is_an_invalid_argument(outlet):
    outlet.hub.send(hx("0000 00 0001 01 0000 00 02 8200 01 0002 00"))
    assert payloads(outlet) == ["02"]
    assert not outlet.board.is_active("relay")


def test_surplus_bytes_and_reserved_bits_are_ignored(outlet):
    outlet.hub.send(hx("0000 00 0001 01 0000 00 02 8200 01 fe01 aa bb"))
    assert payloads(outlet) == ["00"]
    assert outlet.board.is_active("relay")
    assert outlet.hub.set(0, KEEP_ALIVE, 1, hx("00010000 ff")) == b"\0"


def test_the_largest_frame_is_served(outlet):
    assert outlet.hub.command(1, ON_OFF, 1, bytes(485)) == b"\0"


def test_a_command_with_too_few_fields_is_an_invalid_argument(node):
    assert node.hub.command(1, LEVEL, 1) == b"\2"
    assert node.hub.command(1, LEVEL, 1, b"\7") == b"\0"
    assert point(node, "level") == 7


def test_a_handler_that_raises_fails_its_request_and_nothing_else(node):
    node.expects_errors = True
    assert node.hub.command(1, LEVEL, 9) == b"\xff"
    assert node.hub.get(1, LEVEL, 1) == hx("00 64")
    assert any("a maker's mistake" in line for line in node.board.output)


def test_a_value_that_is_unknown_fails_rather_than_goes_stale(node):
    set_point(node, "temperature", -1250)
    assert node.hub.get(5, TEMPERATURE, 1) == hx("00 fb1e")
    set_point(node, "temperature", None)
    assert node.hub.get(5, TEMPERATURE, 1) == hx("ff")
    assert node.hub.ask(Type.GET_PACK, 5, TEMPERATURE, 0) == hx("ff 00")


def test_the_three_packs(node):
    assert node.hub.ask(Type.GET_PACK, 3, THERMOSTAT, 0) == hx("00 01 01 07")
    assert node.hub.ask(Type.GET_PACK, 3, THERMOSTAT, ALL) == hx("00 03 01 07 04 0834 05 0a28")
    assert node.hub.ask(Type.GET_PACK, 3, THERMOSTAT, 0xFF, hx("02 05 01")) == hx("00 02 05 0a28 01 07")
    for short in ("", "02 05"):
        assert node.hub.ask(Type.GET_PACK, 3, THERMOSTAT, 0xFF, hx(short)) == hx("02 00")


def test_a_pack_too_large_for_the_link_says_so(make_paired):
    answer = make_paired(mtu=40).hub.ask(Type.GET_PACK, 0, DEVICE_INFORMATION, ALL)
    assert answer[:10] == hx("ff 08 0102 0201 0301 0401")
    assert len(answer) <= 40 - 15


def test_a_set_is_on_flash_before_it_is_acknowledged(node):
    assert node.hub.set(3, THERMOSTAT, 4, hx("ff38")) == b"\0"
    restart(node)
    assert node.hub.get(3, THERMOSTAT, 4) == hx("00 ff38")


def test_a_set_outside_a_points_range_is_refused(node):
    assert node.hub.set(1, LEVEL, 1, bytes((251,))) == b"\2"
    assert node.hub.set(1, LEVEL, 1, bytes((250,))) == b"\0"
    assert point(node, "level") == 250


@pytest.mark.parametrize(
    ("pack", "code"),
    [("02 04 03e8 01 01", 4), ("02 04 03e8 77 00", 3), ("02 04 03e8 05 0a", 2), ("02 04 03e8", 2), ("", 2)],
)
def test_an_atomic_set_with_one_fault_changes_nothing(node, pack, code):
    before = settings(node), saved(node)
    assert node.hub.ask(Type.ATOMIC_SET_PACK_WITH_RESPONSE, 3, THERMOSTAT, 0xFF, hx(pack)) == bytes((code,))
    node.hub.tell(Type.ATOMIC_SET_PACK, 3, THERMOSTAT, 0xFF, hx(pack))
    assert (settings(node), saved(node)) == before


def test_a_set_that_cannot_be_saved_changes_nothing(node):
    before = settings(node)
    break_flash(node)
    pack = hx("02 04 03e8 05 03e8")
    assert node.hub.ask(Type.ATOMIC_SET_PACK_WITH_RESPONSE, 3, THERMOSTAT, 0xFF, pack) == hx("ff")
    assert node.hub.ask(Type.SET_PACK_WITH_RESPONSE, 3, THERMOSTAT, 0xFF, pack) == hx("02 04 ff 05 ff")
    assert settings(node) == before


@pytest.mark.parametrize("interpreter", ["cpython", "micropython", "wasm"])
def test_random_requests_get_one_response_each_and_never_raise(make_paired):
    rig = make_paired(STANDARD_NODE)
    rig.hub.set(0, KEEP_ALIVE, 1, bytes(4))
    chance = random.Random(2)
    targets = [(0, DEVICE_INFORMATION), (2, ON_OFF), (2, POWER_METERING), (3, THERMOSTAT), (5, TEMPERATURE)]
    targets += [(0, ATTRIBUTE_REPORTING)] * 3
    likely = hx("00 00 01 01 01 02 03 04 05 0c 0e 81 82 83 fe ff")
    for _ in range(600):
        payload = bytes(chance.choice(likely) for _ in range(chance.choice((0, 1, 2, 3, 5, 8, 12, 40))))
        kind, (unit, interface) = chance.choice(ASKING), chance.choice(targets)
        member = chance.choice((*range(17), ALL, 0xFF))
        sent = rig.hub.tell(kind, unit, interface, member, payload)
        responses = [each for each in heard(rig, 600) if each.type.is_response]
        expected = Message(sent.destination, (0, 0), sent.reference, kind + 1, interface, member)
        assert [Message(**vars(each) | {"payload": b""}) for each in responses] == [expected], bytes(sent).hex()
