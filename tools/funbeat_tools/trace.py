"""Shows what happens on a rig, a line for each event."""

import textwrap

from rich.console import Console
from rich.text import Text

from funbeat_tools import ToolError, decode, text
from funbeat_tools.rig import Rig

_STYLES = {"device": "green", "hub": "cyan", "module": "dim", "log": "yellow", "board": "magenta"}
_MARGIN = 19


class Trace:
    def __init__(self, rig: Rig, console: Console) -> None:
        self._rig = rig
        self._console = console
        rig.board.on_output = lambda line: self.show("log", line)
        rig.module.on_event = lambda event: self.show("module", event)
        rig.on_power = lambda on: self.show("board", "power is back" if on else "power is cut")
        rig.hub.on_frame = self._frame

    def watch_output(self, name: str) -> None:
        """Show each change of one of the board file's outputs."""
        board, shown = self._rig.board, [False]

        def changed(level: int) -> None:
            if board.is_active(name) != shown[0]:
                shown[0] = not shown[0]
                self.show("board", f"{name} {'on' if shown[0] else 'off'}")

        board.on_pin[board.wiring.PINS[name]].append(changed)

    def show(self, who: str, what: str) -> None:
        lines = textwrap.wrap(text.printable(what), max(40, self._console.width - _MARGIN))
        margin = Text(f"{self._rig.world.now / 1000:8.3f} s ", "dim").append(f"{who:8}", _STYLES[who])
        self._console.print(margin, Text(("\n" + " " * _MARGIN).join(lines)), sep="", soft_wrap=True)

    def _frame(self, frame: bytes, from_device: bool) -> None:
        try:
            words = decode.describe(frame)
        except ToolError as error:
            words = f"{frame.hex()} ({error})"
        self.show("device" if from_device else "hub", words)
