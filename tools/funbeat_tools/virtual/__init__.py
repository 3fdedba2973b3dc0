"""The virtual board: the real firmware on a real interpreter, with only `machine` replaced."""
