"""A base on a loopback socket that knows only the reference's framing. It uses nothing of funbeat's."""

import socket
import struct

HELLO = bytes.fromhex("001c 0101 020101 03 15") + b"hf://base.example.com"


def wrapped(frame):
    return struct.pack(">HH", 2 + len(frame), 0x0201) + frame


class TcpBase:
    def __init__(self, wait):
        """`wait(done)` lets the device run until `done()` is true."""
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.setblocking(False)
        self.port = self.listener.getsockname()[1]
        self.link = f"tcp://127.0.0.1:{self.port}"
        self.wait = wait
        self.connection = None
        self.received = b""
        self.closed = False

    def close(self):
        self.hang_up()
        self.listener.close()

    def hang_up(self):
        if self.connection:
            self.connection.close()
        self.connection, self.received, self.closed = None, b"", False

    def poll(self):
        try:
            if not self.connection:
                self.connection = self.listener.accept()[0]
                self.connection.setblocking(False)
                self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            data = self.connection.recv(65536)
            self.received += data
            self.closed = not data
        except BlockingIOError:
            pass
        except ConnectionResetError:
            self.closed = True
        return len(self.received) >= 2 + int.from_bytes(self.received[:2])

    def read(self):
        """The next message, with its wrapper."""
        self.wait(self.poll)
        size = 2 + int.from_bytes(self.received[:2])
        message, self.received = self.received[:size], self.received[size:]
        return message

    def write(self, data):
        self.connection.sendall(data)

    def greet(self):
        hello = self.read()
        assert hello[2:8] == bytes.fromhex("0101 020101 03")
        self.write(HELLO)
        return hello

    def register(self):
        request = self.read()
        assert request[4:10] + request[13:17] == bytes.fromhex("7fff00 000000 01 8001 01")
        self.write(wrapped(bytes.fromhex(f"000000 000100 0000 {request[12]:02x} 03 8001 01 0003 00 0001")))

    def ask(self, request):
        self.write(wrapped(bytes.fromhex(request)))
        return self.read()[4:]
