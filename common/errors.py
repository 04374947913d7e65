"""The errors of every layer."""

from enum import Enum, auto


class SpikeloomError(Exception):
    """The root of all errors that Spikeloom raises on purpose."""


class InputError(SpikeloomError, ValueError):
    """A model, target, image, file or option cannot be used. It is also a `ValueError`."""


class Resource(Enum):
    """What ran out, for code that can do something about it."""

    CORES = auto()
    LINKS = auto()
    TIME = auto()
    OTHER = auto()


class CapacityError(SpikeloomError):
    """The network does not fit. `obj` names what needs more of a `resource`, `need` and `limit`
    are the amounts, and `remedy` says what to do. `kind` is the resource again, for code.
    """

    def __init__(
        self,
        obj: str,
        resource: str,
        need: float,
        limit: float,
        remedy: str,
        kind: Resource = Resource.OTHER,
    ) -> None:
        super().__init__(obj, resource, need, limit, remedy)
        self.obj = obj
        self.resource = resource
        self.need = need
        self.limit = limit
        self.remedy = remedy
        self.kind = kind

    def __str__(self) -> str:
        return (
            f"{self.obj} needs {self.need:,.0f} {self.resource}, "
            f"but the limit is {self.limit:,.0f}. {self.remedy}"
        )
