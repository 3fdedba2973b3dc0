"""The UART of the Dialog module model: framing, the time that bytes take, and faults on the line."""

import struct
from collections import Counter
from collections.abc import Callable
from functools import partial

from funbeat_tools.virtual.board import VirtualBoard

_FORMAT = (115200, 2)
_BYTES_PER_MS = 10  # 11 bits each
_TASK = 3


def framed(mail: bytes, sequence: int) -> bytes:
    body = bytes((sequence % 8 << 4 | 0x08, 0, _TASK)) + mail
    return struct.pack(">BH", 0x10, len(body)) + body + bytes((sum(body) % 256,))


class Port:
    def __init__(self, board: VirtualBoard, uart: int, deliver: Callable[[bytes], None]) -> None:
        self.world = board.world
        self.lose: Counter[int] = Counter()  # by primitive: how many of its next mails vanish, in either direction
        self.damage: Callable[[bytes], bytes] = lambda frame: frame  # applied to each frame for the host
        self.bytes_per_ms = _BYTES_PER_MS
        self.heard: list[bytes] = []  # the latest mails from the host
        self._board = board
        self._uart = uart
        self._deliver = deliver
        self._sequence = self._free_at = self._heard_at = 0
        self._incoming = b""
        board.on_uart[uart] = self._receive

    def send(self, mail: bytes) -> None:
        self._sequence += 1
        if not self._lost(mail):
            self.send_raw(self.damage(framed(mail, self._sequence - 1)))

    def send_raw(self, data: bytes) -> None:
        """Put bytes on the line, after those that are under way."""
        for at in range(0, len(data), self.bytes_per_ms):
            self._free_at = max(self._free_at, self.world.now) + 1
            piece = data[at : at + self.bytes_per_ms]
            self.world.after(self._free_at - self.world.now, partial(self._board.uart_write, self._uart, piece))

    def _lost(self, mail: bytes) -> bool:
        primitive = int.from_bytes(mail[:2], "little")
        lost = self.lose[primitive] > 0
        self.lose[primitive] -= lost
        return lost

    def _receive(self, data: bytes) -> None:
        if self._board.uart_formats.get(self._uart) != _FORMAT:
            return
        self._incoming += data
        while len(self._incoming) >= 3:
            start, length = struct.unpack_from(">BH", self._incoming)
            if start != 0x10:
                self._incoming = self._incoming[1:]
                continue
            if len(self._incoming) < length + 4:
                return
            body, checksum = self._incoming[3 : 3 + length], self._incoming[3 + length]
            self._incoming = self._incoming[length + 4 :]
            mail = body[3:]
            if sum(body) % 256 == checksum and len(mail) >= 2 and body[0] < 0x80 and body[2] == 1:
                self.heard = [*self.heard[-999:], mail]
                if not self._lost(mail):
                    self._heard_at = max(self._heard_at, self.world.now) + 1 + length // _BYTES_PER_MS
                    self.world.after(self._heard_at - self.world.now, partial(self._deliver, mail))
