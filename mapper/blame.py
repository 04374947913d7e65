"""Tell an exception in a user's own code from a fault of ours, without changing its type."""

_NOTE = "Raised in the code of "


def blame(error: BaseException, label: str) -> None:
    error.add_note(_NOTE + label)


def blamed(error: BaseException) -> str | None:
    """The label of the user's object whose code raised `error`, if any did."""
    notes = [note for note in getattr(error, "__notes__", ()) if note.startswith(_NOTE)]
    return notes[0].removeprefix(_NOTE) if notes else None
