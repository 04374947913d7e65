"""The shape of a machine, and its faults."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from spikeloom.common.quantities import Bytes, Count, Seconds
from spikeloom.targets.geometry import LINK_NAMES, TRIAD_SIDE
from spikeloom.targets.schema.base import (
    MAX_CORES_PER_CHIP,
    MAX_ROUTER_ENTRIES,
    MAX_SDRAM,
    MAX_SIDE,
    Section,
)


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _link_number(value: Any) -> Any:
    name = _lower_case(value)
    if isinstance(name, str) and not name.isdigit():
        if name not in LINK_NAMES:
            raise ValueError(f"a link is a number from 0 to 5 or one of {', '.join(LINK_NAMES)}")
        return LINK_NAMES.index(name)
    return value


def _wrap(value: Any) -> Any:
    word = str(value).strip().lower()
    if word in ("x", "y"):
        return word
    if word in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        return word in ("true", "yes", "on", "1")
    raise ValueError('write true, false, "x" or "y"')


Side = Annotated[Count, Field(ge=1, le=MAX_SIDE)]
Index = Annotated[Count, Field(ge=0, lt=MAX_SIDE)]
Moment = Annotated[Seconds, Field(ge=0, le=10**6)]
LinkNumber = Annotated[Count, Field(ge=0, le=5), BeforeValidator(_link_number)]


class Mesh(Section):
    """A `grid` has a chip at every position, `boards` has whole 48-chip boards, and `smallest`
    is one such board or else the least torus of them that fits the work.

    A grid is a window on the tiling of boards, whose chip (0, 0) lies at `origin` in that tiling.
    """

    shape: Annotated[Literal["grid", "boards", "smallest"], BeforeValidator(_lower_case)] = (
        "smallest"
    )
    width: Side | None = None
    height: Side | None = None
    wrap: Annotated[bool | Literal["x", "y"], BeforeValidator(_wrap)] = True
    links: Count = 6
    origin: tuple[Index, Index] = (0, 0)
    ethernet_chips: tuple[tuple[Index, Index], ...] = ()  # with none given, each board's corner
    one_board: bool = False  # however many chips there are, so that no link is slow

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Whether the x axis wraps, and whether the y axis does."""
        return self.wrap in (True, "x"), self.wrap in (True, "y")

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.links not in (4, 6):
            raise ValueError(f"links must be 4 or 6, not {self.links}")
        if self.origin != (0, 0) and self.shape != "grid":
            raise ValueError('only the shape "grid" takes an origin')
        if self.shape == "smallest":
            if self.width or self.height:
                raise ValueError('the shape "smallest" takes no width or height')
        elif self.width is None or self.height is None:
            raise ValueError("give both width and height")
        elif self.shape == "boards":
            for side, wraps in zip((self.width, self.height), self.wraps, strict=True):
                if side < 8 or (wraps and side % TRIAD_SIDE):
                    raise ValueError(
                        f"48-chip boards do not tile {self.width}x{self.height}: a side is at "
                        'least 8, and a multiple of 12 if it wraps. Or set shape = "grid"'
                    )
        return self


class Faults(Section):
    dead_chips: tuple[tuple[Index, Index], ...] = ()  # x, y
    dead_cores: tuple[tuple[Index, Index, Index], ...] = ()  # x, y, core
    dead_links: tuple[tuple[Index, Index, LinkNumber], ...] = ()  # x, y, link; both directions
    dead_outputs: tuple[tuple[Index, Index, LinkNumber], ...] = ()  # only the way out of x, y
    # These work when the network is mapped, and fail that long into a run with cycle timing.
    failing_links: tuple[tuple[Index, Index, LinkNumber, Moment], ...] = ()  # both directions
    failing_cores: tuple[tuple[Index, Index, Index, Moment], ...] = ()


class ChipException(Section):
    """A chip that differs from the rest."""

    x: Index
    y: Index
    cores: Annotated[Count, Field(ge=0, le=MAX_CORES_PER_CHIP)] | None = None
    monitors: Annotated[Count, Field(ge=0, le=MAX_CORES_PER_CHIP)] | None = None
    sdram: Annotated[Bytes, Field(ge=0, le=MAX_SDRAM)] | None = None
    router_entries: Annotated[Count, Field(ge=1, le=MAX_ROUTER_ENTRIES)] | None = None
