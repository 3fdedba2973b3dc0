from funbeat.loop import Loop
from funbeat.net.wifi import keep_connected


class Station:
    """Like the ESP32's, it refuses to connect while an attempt is under way."""

    def __init__(self):
        self.attempts, self.connecting, self.connected, self.on = [], False, False, False

    def active(self, on):
        self.on = on

    def isconnected(self):
        return self.connected

    def disconnect(self):
        self.connecting = False

    def connect(self, *credentials):
        if self.connecting or not self.on:
            raise OSError("Wifi Internal Error")
        self.connecting = True
        self.attempts.append(credentials)


def test_it_tries_every_20_s_until_connected_and_again_after_a_loss(caplog):
    now, station = 0, Station()
    loop = Loop(lambda: now, int)
    keep_connected(loop, station, "home", "secret")
    attempts = []
    for now in range(20_000, 100_000, 20_000):
        station.connected = now in (40_000, 60_000)
        loop.turn()
        attempts.append(len(station.attempts))
    assert attempts == [2, 2, 2, 3]
    assert set(station.attempts) == {("home", "secret")}
    assert "secret" not in caplog.text
