"""The loop as an asyncio task, for programs that have tasks of their own."""

import asyncio

if False:
    from funbeat.loop import Loop


async def run(loop: "Loop", poll_ms: int = 10) -> None:
    """Turn the loop until cancelled, looking at its inputs at least every `poll_ms`."""
    # MicroPython's sleep_ms needs no float, and so no allocation.
    sleep_ms = getattr(asyncio, "sleep_ms", lambda ms: asyncio.sleep(ms / 1000))
    while True:
        await sleep_ms(min(loop.turn(), poll_ms))
