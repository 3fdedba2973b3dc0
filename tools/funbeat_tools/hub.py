"""The HAN-FUN side of a base, for one device on the bench: it registers it, asks and listens."""

import struct
from collections.abc import Callable
from dataclasses import replace

from funbeat_tools import ToolError
from funbeat_tools.message import Message, Type
from funbeat_tools.virtual.world import World

DEVICE_MANAGEMENT = 0x8001
DEVICE_INFORMATION = 0x8005
ATTRIBUTE_REPORTING = 0x8006
KEEP_ALIVE = 0x8115
ON_OFF = 0x8200
POWER_METERING = 0x8300
ALL = 0xFE  # the pack of all attributes

_REGISTER, _DEREGISTER = 1, 2
_DYNAMIC = 0xFF
_CLIENT = 0x7FFF  # clears the role bit
_PATIENCE_MS = 10_000
_KEPT = 10_000


class Hub:
    def __init__(self, world: World, address: int = 1) -> None:
        self.world = world
        self.address = address  # the one that it gives the device
        self.registered = False
        self.refusal: int | None = 0  # the code that a registration gets; None: no answer
        self.inbox: list[Message] = []  # the latest from the device
        self.transmit: Callable[[bytes], None] = lambda frame: None  # set by the link
        self.on_frame: Callable[[bytes, bool], None] = lambda frame, from_device: None  # for a trace
        self._reference = 0

    def receive(self, frame: bytes) -> None:
        self.on_frame(frame, True)
        message = Message.parse(frame)
        self.inbox.append(message)
        del self.inbox[:-_KEPT]
        if message.interface != DEVICE_MANAGEMENT or message.type.is_response:
            return
        if message.member == _DEREGISTER:
            self.registered = False
            self.send(message.response(b"\0"))
        elif message.member == _REGISTER and self.refusal:
            self.send(message.response(bytes((self.refusal,))))
        elif message.member == _REGISTER and self.refusal is not None:
            self.registered = True
            self.send(replace(message.response(self.address.to_bytes(3, "big")), destination=(self.address, 0)))

    def send(self, message: Message | bytes) -> None:
        self.on_frame(bytes(message), False)
        self.transmit(bytes(message))

    def tell(self, kind: Type, unit: int, interface: int, member: int, payload: bytes = b"") -> Message:
        """Send a request to the device, and wait for nothing."""
        self._reference = (self._reference + 1) % 256
        message = Message((0, 0), (self.address, unit), self._reference, kind, interface, member, payload)
        self.send(message)
        return message

    def ask(self, kind: Type, unit: int, interface: int, member: int, payload: bytes = b"") -> bytes:
        """Send a request and return the payload of its response."""
        sent = self.tell(kind, unit, interface, member, payload)
        wanted = (Type(max(kind, Type.COMMAND_WITH_RESPONSE) + 1), sent.reference, sent.destination, interface, member)
        return self.take(
            lambda each: (each.type, each.reference, each.source, each.interface, each.member) == wanted,
            f"response to {kind.name} on interface 0x{interface:04X}",
        ).payload

    def get(self, unit: int, interface: int, attribute: int) -> bytes:
        return self.ask(Type.GET, unit, interface, attribute)

    def set(self, unit: int, interface: int, attribute: int, value: bytes) -> bytes:
        return self.ask(Type.SET_WITH_RESPONSE, unit, interface, attribute, value)

    def command(self, unit: int, interface: int, command: int, payload: bytes = b"") -> bytes:
        return self.ask(Type.COMMAND_WITH_RESPONSE, unit, interface, command, payload)

    def report_changes(self, unit: int, interface: int, attribute: int) -> None:
        """Have the device report every change of an attribute to the hub."""
        self._create_report(2, b"", struct.pack(">BHBBBBB", unit, interface, _DYNAMIC, 1, attribute, 0, 0))

    def report_every(self, seconds: int, unit: int, interface: int, attribute: int) -> None:
        self._create_report(1, seconds.to_bytes(4), struct.pack(">BHBBB", unit, interface, _DYNAMIC, 1, attribute))

    def _create_report(self, create: int, interval: bytes, entry: bytes) -> None:
        answer = self.command(0, ATTRIBUTE_REPORTING, create, bytes(3) + interval)
        if not answer[0]:
            answer = self.command(0, ATTRIBUTE_REPORTING, create + 2, bytes((answer[1], 1)) + entry)
        if answer[0]:
            raise ToolError(f"the device refused the report with code 0x{answer[0]:02X}")

    def notice(self, interface: int, command: int, within_ms: int = _PATIENCE_MS) -> Message:
        """The oldest command that this server interface of the device has sent, waiting for one if need be."""
        wanted = (Type.COMMAND, interface & _CLIENT, command)
        return self.take(
            lambda each: (each.type, each.interface, each.member) == wanted,
            f"command {command} from interface 0x{interface:04X}",
            within_ms,
        )

    def take(self, matches: Callable[[Message], bool], what: str, within_ms: int = _PATIENCE_MS) -> Message:
        """Remove the first message that matches from the inbox, waiting for one if need be."""
        if not self.world.run_until(lambda: any(map(matches, self.inbox)), within_ms):
            raise ToolError(f"the hub got no {what} within {within_ms / 1000:g} s")
        message = next(filter(matches, self.inbox))
        self.inbox.remove(message)
        return message
