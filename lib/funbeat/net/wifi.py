"""Keeps a Wi-Fi station connected, without blocking."""

from funbeat import const, log

if False:
    from typing import Any

    from funbeat.loop import Loop

_CHECK_MS = const(20_000)  # also the time that one attempt gets


def keep_connected(loop: "Loop", station: "Any", ssid: str, password: str) -> None:
    def check() -> None:
        if station.isconnected():
            return
        log.info("joining the Wi-Fi network")
        try:
            station.disconnect()  # an ESP32 refuses to connect while an attempt is under way
            station.connect(ssid, password)
        except OSError as error:
            log.warning("Wi-Fi: %s", error)

    station.active(True)
    loop.timer(check).every(_CHECK_MS)
    check()
