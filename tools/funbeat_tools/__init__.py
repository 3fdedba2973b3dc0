"""The `funbeat` command and its bench. This package runs on the host, under CPython."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIB = ROOT / "lib"
FIRMWARE = ROOT / "firmware"
PRODUCTS = FIRMWARE / "products"
BOARDS = ROOT / "boards"


class ToolError(Exception):
    """Something that the user can put right. The message says what."""
