"""A HAN-FUN frame on the host (HF-Protocol 7.1 to 7.3). It shares no code with the firmware's."""

import struct
from dataclasses import dataclass, replace
from enum import IntEnum

from funbeat_tools import ToolError

_HEADER = struct.Struct(">HBHBHBBHBH")


class Type(IntEnum):
    COMMAND = 1
    COMMAND_WITH_RESPONSE = 2
    COMMAND_RESPONSE = 3
    GET = 4
    GET_RESPONSE = 5
    SET = 6
    SET_WITH_RESPONSE = 7
    SET_RESPONSE = 8
    GET_PACK = 9
    GET_PACK_RESPONSE = 10
    SET_PACK = 11
    SET_PACK_WITH_RESPONSE = 12
    SET_PACK_RESPONSE = 13
    ATOMIC_SET_PACK = 14
    ATOMIC_SET_PACK_WITH_RESPONSE = 15
    ATOMIC_SET_PACK_RESPONSE = 16

    @property
    def is_response(self) -> bool:
        return self.name.endswith("_RESPONSE") and "_WITH_" not in self.name


@dataclass(frozen=True)
class Message:
    source: tuple[int, int]  # device and unit
    destination: tuple[int, int]  # the device's top bit makes it a group
    reference: int
    type: Type
    interface: int  # with the role bit
    member: int
    payload: bytes = b""

    @classmethod
    def parse(cls, frame: bytes) -> "Message":
        if len(frame) < _HEADER.size:
            raise ToolError(f"a frame has a header of {_HEADER.size} bytes, but this has only {len(frame)}")
        device, unit, to_device, to_unit, _, reference, kind, interface, member, size = _HEADER.unpack_from(frame)
        size &= 0x1FF
        payload = frame[_HEADER.size :]
        if kind not in list(Type):
            raise ToolError(f"0x{kind:02X} is not a message type")
        if len(payload) < size:
            raise ToolError(f"the header announces {size} bytes of payload, but {len(payload)} follow")
        return cls((device, unit), (to_device, to_unit), reference, Type(kind), interface, member, payload[:size])

    def __bytes__(self) -> bytes:
        fields = (self.reference, self.type, self.interface, self.member, len(self.payload))
        return _HEADER.pack(*self.source, *self.destination, 0, *fields) + self.payload

    def response(self, payload: bytes) -> "Message":
        """The response to this command."""
        swapped = replace(self, source=self.destination, destination=self.source)
        return replace(swapped, type=Type.COMMAND_RESPONSE, payload=payload)
