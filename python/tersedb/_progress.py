"""What `progress=` takes."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[str, int, int | None], object]
"""Is called with a stage's name, what is done of it, and out of what if that is known."""

Progress = bool | Listener | None


@contextmanager
def listening(progress: Progress) -> Iterator[Listener | None]:
    """With `True`, shows a line on standard error until the block ends."""
    if progress is not True:
        yield progress or None
        return

    def show(stage: str, done: int, total: int | None) -> None:
        amount = f"{done / total:.0%}" if total else f"{done:,}" if done else ""
        print(f"\r{stage} {amount}".ljust(40), end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print("\r".ljust(40), end="\r", file=sys.stderr, flush=True)
