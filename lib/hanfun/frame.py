"""The frame (HF-Protocol 7.1 to 7.3), its response codes, and the encoding of values.

0-1   source device        8      application reference
2     source unit          9      message type
3-4   destination device   10-11  role bit (1 = server) and interface
5     destination unit     12     member: a command, an attribute or a pack
6-7   transport, zero      13-14  length of the payload, in the low 9 bits
"""

from funbeat import const, startup_only

if False:
    from typing import Any

HEADER = const(15)
LARGEST = const(500)
NO_ADDRESS = const(0x7FFF)

# Response codes (8.1).
OK = const(0x00)
NOT_AUTHORISED = const(0x01)
INVALID = const(0x02)
UNSUPPORTED = const(0x03)
READ_ONLY = const(0x04)
NO_RESOURCES = const(0xFE)
FAILED = const(0xFF)

# The integer types and their sizes. "milli+U32" is a measurement whose precision code is always
# milli. Values of other types are bytes: "text" without its length, the rest as on the wire.
SIZES = {"U8": 1, "U16": 2, "U32": 4, "S8": 1, "S16": 2, "U8+U32": 5, "milli+U32": 5}
_MILLI = const(0x10)  # HF-Interfaces, Table 39


def size_of(kind: str, value: "Any") -> int:
    return SIZES.get(kind) or len(value) + (kind == "text")


def integer(data: bytes, signed: bool) -> int:
    value = int.from_bytes(data, "big")
    return value - (1 << 8 * len(data)) if signed and data[0] & 0x80 else value


@startup_only
class Frame:
    """The one outgoing frame. Writing past its end only adds to `size`, for the sender to check."""

    def __init__(self) -> None:
        self.buffer = bytearray(LARGEST)
        self.size = 0

    def answer(self, request: "Any", kind: int, first: int) -> None:
        """Start the response to a request, up to the first byte of its payload."""
        buffer = self.buffer
        buffer[0] = request[3]
        buffer[1] = request[4]
        buffer[2] = request[5]
        buffer[3] = request[0]
        buffer[4] = request[1]
        buffer[5] = request[2]
        buffer[8] = request[8]
        buffer[9] = kind
        buffer[10] = request[10]
        buffer[11] = request[11]
        buffer[12] = request[12]
        buffer[HEADER] = first
        self.size = HEADER + 1

    def put(self, value: int, size: int = 1) -> None:
        at = self.size
        self.size = at + size
        if at + size <= LARGEST:
            while size > 1:
                size -= 1
                self.buffer[at + size] = value & 0xFF
                value >>= 8
            self.buffer[at] = value & 0xFF

    def put_bytes(self, data: "bytes | bytearray") -> None:
        for byte in data:
            self.put(byte)

    def put_value(self, kind: str, value: "Any") -> None:
        if kind == "milli+U32":
            self.put(_MILLI)
            self.put(value, 4)
        elif kind in SIZES:
            self.put(value, SIZES[kind])
        else:
            if kind == "text":
                self.put(len(value))
            self.put_bytes(value)
