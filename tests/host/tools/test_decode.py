import random

import pytest

from funbeat_tools import ToolError
from funbeat_tools.decode import describe
from funbeat_tools.message import Message
from helpers import funbeat, hx, vectors

GET = "000000000101000007048200010000"


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (GET, "0:0 -> 1:1 #7 On-Off, get state"),
        ("000101 000000 0000 07 05 8200 09 0001 03", "response to get attribute 0x09: not supported"),
        (
            "000101 7fffff 0000 01 01 0300 01 0007 01 04 10 0000ec54",
            "bound #1 Power Metering, report: power = 60500 mW",
        ),
        ("000000 800700 0000 00 02 8200 03 0000", "-> group 7 #0 On-Off, toggle (please respond)"),
        ("000100 000000 0000 00 0d 8005 ff 0005 02 0c00 0104", "location ok, core version read-only"),
        ("000000 000100 0000 00 06 8005 0c 0006 05 4bfc636865", 'set location: "Küche"'),
        ("000000 000100 0000 00 06 8005 0c 0007 06 4bc3bc636865", 'set location: "Küche"'),
        ("000000 000100 0000 00 06 8005 0c 0006 05 1b5b324a0a", r'set location: "\x1b[2J\n"'),
        ("000000 000101 0000 00 01 8201 01 0001 6e", "Level Control, server command 1: data 6e"),
        ("000100 000000 0000 00 01 0006 01 0004 01 01 8200", "periodic report 1, not decoded in full: 01018200"),
    ],
)
def test_words(frame, words):
    assert describe(hx(frame)).endswith(words)


def test_every_recorded_header_reads_as_the_reference_read_it():
    lines = [line for name, line in vectors("hanfun").items() if line["hex"] and not name.startswith("tcp")]
    assert len(lines) > 250
    for line in lines:
        message, fields = Message.parse(hx(line["hex"])), line["fields"]
        assert message == Message(
            (fields["src_device"], fields["src_unit"]),
            (fields["dst_is_group"] << 15 | fields["dst_device"], fields["dst_unit"]),
            fields["app_ref"],
            fields["message_type"],
            (fields["role"] == "server") << 15 | fields["interface"],
            fields["member"],
            hx(fields["payload_hex"]),
        )
        assert bytes(message).hex() == line["hex"]


def test_random_frames_give_one_printable_line_or_a_clear_error():
    chance, described = random.Random(1), 0
    for _ in range(5000):
        payload = bytes(
            chance.choice((0, 1, 2, 5, 0x80, 0x83, chance.randrange(256))) for _ in range(chance.randrange(30))
        )
        interface = chance.choice(("8001", "8005", "8006", "0006", "0300", "8300", "8115"))
        head = f"000000 000100 0000 00 {chance.randrange(18):02x} {interface} {chance.randrange(17):02x}"
        try:
            assert describe(hx(head) + len(payload).to_bytes(2) + payload).isprintable()
            described += 1
        except ToolError as error:
            assert "not a message type" in str(error)
    assert described > 4000


def test_the_command_takes_hex_as_people_paste_it():
    spaced = hx(GET).hex(" ")
    line = "0:0 -> 1:1 #7 On-Off, get state\n"
    assert funbeat("decode", GET, spaced.upper(), "0x" + GET, hx(GET).hex(":")).stdout == line * 4
    assert funbeat("decode", *spaced.split()).stdout == line


def test_the_command_names_each_bad_frame_and_decodes_the_rest():
    done = funbeat("decode", "zz00", "000", "0000", GET, GET[:-1] + "5", "00" * 600)
    assert (done.returncode, done.stdout.count("\n")) == (1, 1)
    assert done.stderr.splitlines() == [
        "error: frame 1: 'z' is not a hex digit",
        "error: frame 2: a byte is two hex digits, but there are 3 digits",
        "error: frame 3: a frame has a header of 15 bytes, but this has only 2",
        "error: frame 5: the header announces 5 bytes of payload, but 0 follow",
        "error: frame 6: no frame is longer than 526 bytes",
    ]
