"""The chips, links and cores of a machine that are dead, or fail in a run."""

from spikeloom.mapper.ir.image import Image
from spikeloom.reports.mesh import without_faults
from spikeloom.reports.table import Table
from spikeloom.targets.geometry import LINK_NAMES


def fault_table(image: Image) -> Table:
    """Those of the target that lie outside the machine are left out."""
    faults, ways = image.target.faults, [name.upper() for name in LINK_NAMES]
    found = [
        *((x, y, "", "dead") for x, y in faults.dead_chips),
        *((x, y, f"link {ways[k]} of ", "dead") for x, y, k in faults.dead_links),
        *((x, y, f"link {ways[k]} of ", "dead outwards") for x, y, k in faults.dead_outputs),
        *((x, y, f"core {n} of ", "dead") for x, y, n in faults.dead_cores),
        *(
            (x, y, f"link {ways[k]} of ", f"fails at {t:g} s")
            for x, y, k, t in faults.failing_links
        ),
        *((x, y, f"core {n} of ", f"fails at {t:g} s") for x, y, n, t in faults.failing_cores),
    ]
    whole = without_faults(image.target, image.placement.machine).xy.tolist() if found else []
    chips = set(map(tuple, whole))
    rows = [(f"{part}chip ({x}, {y})", fault) for x, y, part, fault in found if (x, y) in chips]
    return Table("faults", "Faults", ["where", "fault"], rows, "The map shows them in black.")
