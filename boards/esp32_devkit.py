"""An ESP32 DevKit with a WROOM-32 module and 4 MB of flash. Pins are GPIO numbers."""

NAME = "ESP32 DevKit"
PLATFORM = "esp32"
NETWORK = "wifi"

PINS = {
    "ule_tx": 17,  # to the module's RX
    "ule_rx": 16,  # from the module's TX
    "meter": 27,  # S0+, with S0- to ground
    "button": 0,  # BOOT, on the board
    "relay": 26,  # not a strapping pin, so it stays quiet during a reset
    "led": 2,  # on the board where there is one; the DevKitC needs an LED wired to it
}
ACTIVE_LOW = ("button", "meter")
UARTS = {"ule": 2}

FLASH_BLOCKS = 512  # the file system, in blocks of 4096 bytes
