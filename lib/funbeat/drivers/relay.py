"""A relay, or any other on/off output."""

from funbeat import const, startup_only
from funbeat.point import Point

if False:
    from typing import Any

    from funbeat.device import Device

_SAVE_WITHIN_MS = const(2000)


@startup_only
class Relay(Point):
    """An "on_off" point that drives a pin. With `restore` it comes back as it was, else off."""

    def __init__(self, device: "Device", pin: "Any", *, name: str = "relay", restore: bool = True) -> None:
        super().__init__(device, name, "on_off", 0, output=True, save_within=_SAVE_WITHIN_MS if restore else 0)
        pin.value(self.value)
        self.watch(pin.value)
