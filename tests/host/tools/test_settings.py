import pytest

from funbeat_tools import ToolError, settings

SAMPLE = 'link = "tcp://[::1]:8000"\npin = "0042"\nwifi_ssid = "Café"\nemc = 0x1234\ndestination = "1:2"\n'
READ = {"link": "tcp://[::1]:8000", "pin": "0042", "wifi_ssid": "Café", "emc": 0x1234, "destination": 0x0102}


def load(tmp_path, data, **overrides):
    path = tmp_path / "settings.toml"
    path.write_bytes(data)
    return settings.load(path, **overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    assert load(tmp_path, SAMPLE.replace("\n", newline).encode(encoding)) == READ


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "厨房"), ("cp1251", "Кухня"), ("latin-1", "Küche")])
def test_a_declared_encoding_is_used(tmp_path, encoding, name):
    assert load(tmp_path, f'# coding: {encoding}\nserial = "{name}"'.encode(encoding)) == {"serial": name}


@pytest.mark.parametrize("declared", ["utf-8", "ascii", "hex", "nonsense"])
def test_a_declaration_that_cannot_be_true_is_ignored(tmp_path, declared):
    assert load(tmp_path, f"# coding: {declared}\n{SAMPLE}".encode("latin-1")) == READ


def test_the_command_line_wins(tmp_path):
    assert load(tmp_path, SAMPLE.encode(), link="dialog", pin=None) == READ | {"link": "dialog"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"pin = 1234", "pin must be up to 8 digits in quotes"),
        ('pin = "١٢٣٤"'.encode(), "pin must be"),
        (b'wifi_sid = "x"', "did you mean wifi_ssid"),
        (b'link = "tcp://host"', "link must be"),
        (b'link = "tcp://host:65536"', "link must be"),
        (b"emc = true", "emc must be"),
        (b"emc = 0", "emc must be a number from 1"),  # HF-Services 6.5.1.9
        (b'destination = "32767:1"', "destination must be"),
        (b'serial = "a\\u001b[2J"', "serial must be"),
        (b'\npin = "1', "not valid TOML"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        (b"#" * 300_000, "larger than the limit"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"\xff\xfea", "starts as utf-16 text but is not"),
        (b'serial = "K\xc3\xbcche"\nwifi_ssid = "Caf\xe9"', "line 2: this is not UTF-8"),
    ],
    ids=range(15),
)
def test_a_mistake_is_named_with_its_file(tmp_path, data, message):
    with pytest.raises(ToolError, match=message) as caught:
        load(tmp_path, data)
    assert "settings.toml" in str(caught.value)


def test_no_message_shows_a_secret(tmp_path):
    with pytest.raises(ToolError) as caught:
        load(tmp_path, b'wifi_password = "' + b"hunter2" * 10 + b'"')
    assert "hunter2" not in str(caught.value)
