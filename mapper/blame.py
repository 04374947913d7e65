"""Tell an exception in a user's own code from a fault of ours, without changing its type."""

from collections.abc import Iterator
from contextlib import contextmanager

_NOTE = "Raised in the code of "


@contextmanager
def blaming(label: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(_NOTE + label)
        raise


def blamed(error: BaseException) -> str | None:
    """The label of the user's object whose code raised `error`, if any did."""
    notes = [note for note in getattr(error, "__notes__", ()) if note.startswith(_NOTE)]
    return notes[0].removeprefix(_NOTE) if notes else None
