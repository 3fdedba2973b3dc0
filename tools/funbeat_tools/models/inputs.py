"""A push button and an S0 energy meter: contacts that close an input."""

from functools import partial

from funbeat_tools.virtual.board import VirtualBoard
from funbeat_tools.virtual.world import Event

_BOUNCES = ((0, True), (1, False), (2, True), (4, False), (5, True))  # milliseconds, and whether it has moved
_PULSE_MS = 30  # the shortest that IEC 62053-31 allows, both for a pulse and for the pause after it


def press(board: VirtualBoard, ms: int, name: str = "button") -> None:
    """Hold a button down for `ms` from now. It bounces both ways."""
    for start, down in ((0, True), (ms, False)):
        for delay, moved in _BOUNCES:
            board.world.after(start + delay, partial(board.close_contact, name, down == moved))


class S0Meter:
    def __init__(self, board: VirtualBoard, name: str = "meter", pulses_per_kwh: int = 1000) -> None:
        self._board = board
        self._name = name
        self._millijoules = 3.6e9 / pulses_per_kwh
        self.most_watts = self._millijoules / (2 * _PULSE_MS)
        self._next: Event | None = None

    def pulse(self) -> None:
        self._board.close_contact(self._name, True)
        self._board.world.after(_PULSE_MS, lambda: self._board.close_contact(self._name, False))

    def draw(self, watts: float) -> None:
        """Pulse as this load would make it, from now on."""
        if self._next:
            self._next.cancel()

        def again() -> None:
            self.pulse()
            self.draw(watts)

        self._next = self._board.world.after(round(self._millijoules / watts), again) if watts else None
