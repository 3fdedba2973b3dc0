"""The units of the reference's "standard node" that the recorded vectors of this firmware's parts use."""

from funbeat.drivers.button import Button
from funbeat.drivers.relay import Relay
from funbeat.point import Point
from hanfun.interface import Interface

NAME = "Standard node"
MANUFACTURER = "funbeat"
VERSION = "1"

GENERIC = 0x0411


class Level(Interface):
    UID = 0x8201
    ATTRIBUTES = ((1, "level", "U8", "RW", "M"),)
    COMMANDS = ((1, "set_level", "B", "O"), (9, "explode", "", "O"))

    def __init__(self, node, unit):
        super().__init__(node, unit)
        self.level = unit.need("level")

    def set_level(self, level):
        self.level.set(level)

    def explode(self):
        raise ValueError("a maker's mistake")


class Thermostat(Interface):
    UID = 0x8303
    ATTRIBUTES = ((1, "modes", "U8", "R", "M"), (4, "heat", "S16", "RW", "O"), (5, "cool", "S16", "RW", "O"))
    modes, heat, cool = 7, 2100, 2600


class Temperature(Interface):
    UID = 0x8301
    ATTRIBUTES = ((1, "temperature", "S16", "R", "M"),)

    def __init__(self, node, unit):
        super().__init__(node, unit)
        self.temperature = unit.need("temperature")


def build(device, board):
    def measurement(quantity, value):
        return Point(device, quantity, quantity, value, high=0xFFFFFFFF)

    meter = {"energy": 1234, "power": 60500, "voltage": 230100, "current": 263, "frequency": 50, "power_factor": 250}
    temperature = Point(device, "temperature", "temperature", 2150, low=-32768, high=32767)
    device.unit(1, GENERIC, Point(device, "level", "level", 100, high=250, output=True), optional=[Level])
    device.unit(2, 0x0107, Relay(device, board.output("relay")), *[measurement(*each) for each in meter.items()])
    device.unit(3, GENERIC, optional=[Thermostat])
    device.unit(5, GENERIC, temperature, optional=[Temperature])
    device.unit(11, 0x0101, Point(device, "key", "push", 0), Point(device, "rocker", "on_off", 0))
    Button(device, board.input("button"), long=device.pair)
