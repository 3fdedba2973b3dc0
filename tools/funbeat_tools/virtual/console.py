"""The virtual board's serial port: a pseudo-terminal on which mpremote finds a REPL."""

import os
import pty
import termios
import tty

from funbeat_tools.virtual.board import VirtualBoard

_RAW_PROMPT, _PROMPT = b"raw REPL; CTRL-B to exit", b">>> "
_LOCAL_FLAGS = 3  # in termios attributes
_BUSY_LOOP_MS = 300


class SerialConsole:
    """Relays between two terminals, since the interpreter's own ends whenever it soft-resets."""

    def __init__(self, board: VirtualBoard) -> None:
        self._board = board
        self._fds = (*pty.openpty(), *pty.openpty())
        self._inner, board.terminal, self._outer, port = self._fds
        self.path = os.ttyname(port)
        tty.setraw(port)
        os.set_blocking(self._outer, False)
        os.set_blocking(self._inner, False)
        self._raw = False
        self._typed = self._seen = b""
        self._visited_boot = 0  # output is the firmware's log until someone types
        self._mark_busy()
        board.on_exit = self._soft_reset
        board.on_start = self._started
        board.world.readers.update({self._inner: self._from_board, self._outer: self._from_user})

    def close(self) -> None:
        self._board.power_off()
        for fd in self._fds:
            self._board.world.readers.pop(fd, None)
            os.close(fd)

    def _mark_busy(self) -> None:
        """The interpreter clears the local flags while it waits at a prompt, and restores them to run code."""
        tty.setraw(self._inner, termios.TCSANOW)
        attributes = termios.tcgetattr(self._inner)
        attributes[_LOCAL_FLAGS] = termios.NOFLSH
        termios.tcsetattr(self._inner, termios.TCSANOW, attributes)

    def _busy(self) -> bool:
        """Code that came by raw paste runs with the flags still cleared, but the prompt is not back."""
        return bool(termios.tcgetattr(self._inner)[_LOCAL_FLAGS]) or (self._raw and not self._seen.endswith(b">"))

    def _started(self) -> None:
        self._mark_busy()
        self._pass_on()

    def _from_board(self) -> None:
        data = os.read(self._inner, 4096)
        self._seen = self._seen[-len(_RAW_PROMPT) :] + data
        if _RAW_PROMPT in self._seen or self._seen.endswith(_PROMPT):
            self._raw = not self._seen.endswith(_PROMPT)
        if self._visited_boot != self._board.boots:
            self._board.show(data)
        self._to_user(data)

    def _to_user(self, data: bytes) -> None:
        try:
            os.write(self._outer, data)
        except BlockingIOError:  # nobody is listening
            pass

    def _from_user(self) -> None:
        self._typed += os.read(self._outer, 4096)
        self._pass_on()

    def _pass_on(self) -> None:
        if not (self._board.started and self._typed):  # until then its root is still the host's
            return
        self._visited_boot = self._board.boots
        if (self._typed == b"\x03" or self._typed.startswith(b"\r\x03")) and self._busy():
            self._typed = self._typed.partition(b"\x03")[2]
            self._board.interrupt(_BUSY_LOOP_MS)
        try:
            self._typed = self._typed[os.write(self._inner, self._typed) :]
        except BlockingIOError:
            pass
        if self._typed:
            self._board.world.after(5, self._pass_on)

    def _soft_reset(self) -> None:
        """As on a board: the raw REPL comes back as it was, and only the friendly one runs main.py."""
        try:
            self._from_board()
        except BlockingIOError:
            pass
        if not self._board.started:
            self._board.crashed()
        self._to_user(b"MPY: soft reboot\r\n")
        self._typed = b"\x01" * self._raw + self._typed
        self._board.power_on(main=not self._raw)
        if self._raw:
            self._visited_boot = self._board.boots
