"""Keep Alive (HF-Services 6.15)."""

import pytest

from funbeat_tools.hub import KEEP_ALIVE, ON_OFF
from helpers import DAY, HOUR, MINUTE, SECOND, counters, heard, hx, quiet_health_checks, restart


def test_it_starts_at_15_minutes(outlet):
    assert outlet.hub.get(0, KEEP_ALIVE, 1) == hx("00 000dbba0")
    assert [bytes(each) for each in heard(outlet, 15 * MINUTE)] == [hx("0001 00 0000 00 0000 01 01 0115 01 0000")]


def test_the_interval_survives_a_restart_and_does_not_drift(outlet):
    outlet.hub.set(0, KEEP_ALIVE, 1, (7 * SECOND).to_bytes(4))
    restart(outlet)
    assert len(heard(outlet, 700 * SECOND)) == 100


def test_zero_is_never(outlet):
    outlet.hub.set(0, KEEP_ALIVE, 1, bytes(4))
    assert not heard(outlet, 2 * HOUR)


@pytest.mark.parametrize("interpreter", ["cpython", "micropython", "wasm"])
def test_the_longest_interval_spans_four_wraps_of_the_ticks(outlet):
    assert outlet.hub.set(0, KEEP_ALIVE, 1, hx("ffffffff")) == b"\0"
    assert outlet.hub.get(0, KEEP_ALIVE, 1) == hx("00 ffffffff")
    quiet_health_checks(outlet)
    assert not heard(outlet, 0xFFFFFFFF - SECOND)
    assert len(heard(outlet, DAY)) == 1


def test_the_shortest_interval_does_not_shut_the_base_out(outlet):
    outlet.hub.set(0, KEEP_ALIVE, 1, hx("00000001"))
    outlet.world.run(SECOND)
    assert outlet.hub.get(1, ON_OFF, 1) == hx("0000")
    assert outlet.hub.set(0, KEEP_ALIVE, 1, bytes(4)) == b"\0"
    assert list(counters(outlet)) == ["skipped"]


def test_signs_of_life_do_not_pile_up_while_the_base_is_away(outlet):
    outlet.hub.set(0, KEEP_ALIVE, 1, MINUTE.to_bytes(4))
    outlet.module.take_base_away()
    outlet.world.run(10 * MINUTE + SECOND)
    outlet.module.base.present = True
    assert not heard(outlet, 30 * SECOND)
    assert len(heard(outlet, MINUTE)) == 1
