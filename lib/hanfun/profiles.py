"""Which interfaces each profile requires, and where each interface lives. Used at start-up only."""

# name: module and class
INTERFACES = {
    "on_off": "hanfun.interfaces.on_off.OnOff",
    "on_off_client": "hanfun.interfaces.on_off_client.OnOffClient",
    "power_metering": "hanfun.interfaces.power_metering.PowerMetering",
}

# UID: name, mandatory interfaces
PROFILES = {
    0x0100: ("Simple On-Off Switchable", ("on_off",)),
    0x0101: ("Simple On-Off Switch", ("on_off_client",)),
    0x0106: ("AC Outlet", ("on_off",)),
    0x0107: ("AC Outlet with Power Metering", ("on_off", "power_metering")),
    0x0108: ("Simple Light", ("on_off",)),
    0x010B: ("Simple Door Lock", ("on_off",)),
    0x010D: ("Simple Power Meter", ("power_metering",)),
    0x0280: ("Siren", ("on_off",)),
    0x0401: ("User Interface Lock", ("on_off",)),
    0x0410: ("User Interface", ()),
    0x0411: ("Generic Application Logic", ()),
}
