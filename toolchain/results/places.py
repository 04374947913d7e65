"""Name the places of a machine, and find them again by those names."""

import re
from typing import NamedTuple

from spikeloom.mapper.ir.image import Image
from spikeloom.targets.geometry import LINK_NAMES

_NAME = re.compile(
    r"(?:core (\d{1,9}) of |link (N?E|N|S?W|S) of |the router of |the Ethernet link of )?"
    r"chip \((\d{1,9}), (\d{1,9})\)"
)


class Place(NamedTuple):
    """A chip, or one of its cores or links."""

    name: str
    x: int
    y: int
    core: int | None
    link: int | None


def link_name(image: Image, link: int) -> str:
    """`link` is 6 * chip + direction."""
    chip, direction = divmod(link, len(LINK_NAMES))
    return f"link {LINK_NAMES[direction].upper()} of {image.placement.machine.chip_name(chip)}"


def locate(text: str) -> Place | None:
    """The place whose name starts the text. Stored results hold places only by name."""
    if not (found := _NAME.match(text)):
        return None
    core, link, x, y = found.groups()
    direction = LINK_NAMES.index(link.lower()) if link else None
    return Place(found[0], int(x), int(y), int(core) if core else None, direction)
