"""On-Off (HF-Interfaces 5.2)."""

from funbeat_tools.hub import ON_OFF
from helpers import STANDARD_NODE, counters, heard, hx, set_point


def test_the_commands_reach_the_relays_pin(outlet):
    for command, state in [(1, 1), (1, 1), (2, 0), (2, 0), (3, 1), (3, 0)]:
        assert outlet.hub.command(1, ON_OFF, command) == b"\0"
        assert outlet.board.is_active("relay") == state
        assert outlet.hub.get(1, ON_OFF, 1) == bytes((0, state))


def test_a_key_sends_toggle_and_a_rocker_on_and_off(node):
    for name, value in [("key", 1), ("key", 0), ("rocker", 1), ("rocker", 0)]:
        set_point(node, name, value)
    assert [bytes(each) for each in heard(node)] == [
        hx(f"0001 0b 7fff ff 0000 {reference:02x} 01 8200 {command:02x} 0000")
        for reference, command in enumerate((3, 1, 2), 1)
    ]


def test_the_destination_can_be_set(make_paired):
    node = make_paired(STANDARD_NODE, destination=0x0002)
    set_point(node, "key", 1)
    assert [each.destination for each in heard(node)] == [(0, 2)]


def test_a_switch_without_an_address_keeps_nothing_for_later(make_rig):
    node = make_rig(STANDARD_NODE)
    node.board.power_on()
    set_point(node, "key", 1)
    node.pair()
    assert [each.interface for each in heard(node)] == [0x8001]
    assert counters(node) == {}
