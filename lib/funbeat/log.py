"""Log lines, through the root logger of `logging`.

That module takes 4 kB of heap and a working device has little to say, so it is loaded for each
line and dropped again. A program that imports `logging` itself keeps it, with its own handlers.
"""

import io
import sys

from funbeat import const, forget

_INFO = const(20)
_WARNING = const(30)
_ERROR = const(40)


def info(message: str, *args: object) -> None:
    _emit(_INFO, message, args)


def warning(message: str, *args: object) -> None:
    _emit(_WARNING, message, args)


def exception(error: Exception) -> None:
    trace = io.StringIO()
    if hasattr(sys, "print_exception"):
        sys.print_exception(error, trace)
    _emit(_ERROR, "%s", (trace.getvalue().rstrip() or repr(error),))


def _emit(level: int, message: str, args: "tuple[object, ...]") -> None:
    borrowed = "logging" not in sys.modules
    try:
        import logging

        if borrowed:
            forget(logging)
            logging.basicConfig(level=_INFO, format="%(levelname)s %(message)s")
        logging.getLogger().log(level, message, *args)
    except Exception:  # not installed, no heap or a broken handler: no reason to stop the caller
        print(message % args)
