"""Models of what is wired to a board. None shares code with the driver that it tests."""
