"""Device Management, client role (HF-Services 6.1). Its procedures are in `registration`."""

from funbeat import forget, startup_only
from hanfun.interface import Interface

if False:
    from typing import Any

    from hanfun.node import Node
    from hanfun.setup import Unit


@startup_only
class DeviceManagementClient(Interface):
    UID = 0x0001
    # The standard has no command from the base, but one that forgets us has no other way to say so.
    COMMANDS = ((0x02, "deregister_device", "H", "M"),)
    if __debug__:
        SENDS = ((0x01, "register_device"), (0x02, "deregister_device"))

    def __init__(self, node: "Node", unit: "Unit") -> None:
        super().__init__(node, unit)
        self.unit_list = b""
        self.registering = False
        self.retries = 0
        self.retry = node.device.timer(lambda: node.management.procedures().ask(node))
        self.leaving = node.device.timer(node.link.unpair)

    def procedures(self) -> "Any":
        from hanfun.services import registration

        forget(registration)
        return registration

    def handler(self, name: str) -> "Any":
        return getattr(self.procedures(), name)

    def answered(self, command: int, payload: bytes) -> None:
        self.procedures().answered(self.node, command, payload)
