"""An LED that shows the state of the link."""

from funbeat import startup_only

if False:
    from typing import Any

    from funbeat.device import Device

# Milliseconds on, off, on, off and so on, by `Device.status`. Empty means steadily on.
_PATTERNS = (
    (100, 2900),  # unpaired: a flash every 3 s
    (100, 100),  # pairing: fast
    (1000, 1000),  # offline: slow
    (),  # online
    (100, 150, 100, 150, 100, 1400),  # fault: three flashes
)


@startup_only
class StatusLed:
    def __init__(self, device: "Device", pin: "Any") -> None:
        self._pin = pin
        self._timer = device.timer(self._blink)
        self._show(device.status.value)
        device.status.watch(self._show)

    def _show(self, status: "int | None") -> None:
        self._pattern = _PATTERNS[status or 0]
        self._step = 0
        self._timer.stop()
        self._blink()

    def _blink(self) -> None:
        self._pin.value(not self._step & 1)
        if self._pattern:
            self._timer.start(self._pattern[self._step])
            self._step = (self._step + 1) % len(self._pattern)
