"""A Raspberry Pi Pico. Pins are GP numbers."""

NAME = "Raspberry Pi Pico"
PLATFORM = "rp2"
NETWORK = None

PINS = {
    "ule_tx": 0,  # to the module's RX
    "ule_rx": 1,  # from the module's TX
    "meter": 13,  # S0+, with S0- to ground
    "button": 14,  # to ground
    "relay": 15,
    "led": 25,  # on the board
}
ACTIVE_LOW = ("button", "meter")
UARTS = {"ule": 0}

FLASH_BLOCKS = 352  # the file system, in blocks of 4096 bytes
