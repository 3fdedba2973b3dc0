"""What runs inside the virtual board, beneath the firmware. MicroPython must be able to run it."""
