import random

import pytest

from funbeat.loop import Loop

WRAP = 2**30


class Simulation(Loop):
    def __init__(self, first_tick):
        self.now = 0
        super().__init__(lambda: (first_tick + self.now) % WRAP, int)
        self.poll_ms = WRAP

    def run_for(self, ms):
        end = self.now + ms
        while (sleep := self.turn()) <= end - self.now:
            self.now += sleep
        self.now = end


@pytest.mark.parametrize("seed", range(20))
def test_timers_fire_exactly_when_due_whatever_the_ticks_read(seed):
    chance = random.Random(seed)
    loop = Simulation(WRAP - chance.randrange(5000))
    fired, due = [], {}
    timers = [loop.timer(lambda number=number: fired.append((loop.now, number))) for number in range(8)]
    lengths = (0, 1, 999, 1000, 4321, 3_600_001, WRAP - 1, WRAP, 3 * WRAP + 7)
    for _ in range(100):
        number, ms = chance.randrange(8), chance.choice(lengths)
        if chance.random() < 0.2:
            timers[number].stop()
            due.pop(number, None)
        else:
            timers[number].start(ms)
            due[number] = loop.now + ms
        loop.run_for(chance.choice(lengths[:7]))
        assert sorted(fired) == sorted((time, number) for number, time in due.items() if time <= loop.now)
        due = {number: time for number, time in due.items() if time > loop.now}
        assert {number for number, timer in enumerate(timers) if timer.running} == set(due)
        fired.clear()
    assert loop.clock.advance() == loop.now // 1000


def test_a_late_turn_does_not_shift_a_periodic_timer():
    loop, fired = Simulation(WRAP - 1500), []
    loop.timer(lambda: fired.append(loop.now)).every(1000)
    loop.now = 1300
    loop.run_for(2000)
    assert fired == [1300, 2000, 3000]


def test_missed_periods_are_not_made_up_in_a_burst():
    loop, fired = Simulation(0), []
    loop.timer(lambda: fired.append(loop.now)).every(1000)
    loop.now = 10_500
    loop.run_for(1000)
    assert fired == [10_500, 11_500]


def test_a_periodic_timer_can_stop_itself_or_become_a_single_one():
    loop, fired = Simulation(0), []
    stopping = loop.timer(lambda: (fired.append("stopping"), stopping.stop()))
    stopping.every(10)
    single = loop.timer(lambda: fired.append("single"))
    single.every(10)
    single.start(20)
    loop.run_for(100)
    assert fired == ["stopping", "single"]
