"""SpiNNaker 2's own figures. All that is not here is borrowed from SpiNNaker 1, and marked so."""

from typing import Any

from spikeloom.targets.schema import default_provenance

Figures = dict[str, tuple[Any, str, str]]
"""By dotted name: the value, its kind of provenance and its source."""

SLOW_CLOCK, FAST_CLOCK = 150e6, 300e6
_BORROWED = "carried over from SpiNNaker 1"

_DATASHEET = "SpiNNaker2 datasheet v0.03"
_CHIP = "Scholze et al. 2026, second-hand"
_TEST_CHIP = "Höppner et al. 2021, on a test chip, second-hand"
_SOFTWARE = "py-spinnaker2, second-hand"
_ETHERNET = "1 Gbit/s, of which it is taken to use the same share as SpiNNaker 1"
_PROCESSORS = 152
_BOARD_WATTS = 57
_BY_CLOCK = {  # watts of a chip's cores, asleep and busy; joules of an event and of an update
    SLOW_CLOCK: (0.215, 0.404, 0.20e-9, 1.5e-9),
    FAST_CLOCK: (0.544, 1.227, 0.26e-9, 1.9e-9),
}

_FIGURES: Figures = {
    "core.clock": (FAST_CLOCK, "published", "SpiNNMachine"),
    "core.dtcm": (128 * 1024, "published", f"{_DATASHEET}; holds code as well as data"),
    "core.dtcm_reserved": (32 * 1024, "estimated", f"the share for code in {_SOFTWARE}"),
    "core.local_synapses": (True, "estimated", _SOFTWARE),
    "core.array_size": (64, "estimated", f"16 by 4: {_CHIP}"),
    "chip.cores": (153, "published", f"SpiNNMachine: {_PROCESSORS} and one in the periphery"),
    "chip.monitors": (5, "estimated", f"148 are left for applications in {_SOFTWARE}"),
    "chip.sdram": (2**30, "estimated", "what SpiNNMachine assumes"),
    "chip.sdram_rate": (6.4e9, "published", _DATASHEET),
    "router.entries": (16_384, "published", _DATASHEET),
    "router.clock": (400e6, "estimated", _CHIP),
    "link.spike_packet_rate": (150e6, "estimated", f"6 Gbit/s over 40 bits: {_CHIP}"),
    "link.value_packet_rate": (83e6, "estimated", f"6 Gbit/s over 72 bits: {_CHIP}"),
    "link.board_slowdown": (3, "estimated", f"2 Gbit/s between boards: {_CHIP}"),
    "host.rate_in": (321e6, "estimated", _ETHERNET),
    "host.rate_out": (298e6, "estimated", _ETHERNET),
    "host.chip_rate": (90e6, "estimated", _ETHERNET),
    # With the 2 of `costs.exponent`, an event takes 19 cycles.
    **dict.fromkeys(
        ("costs.synapse", "costs.cell_synapse"),
        (17, "estimated", f"16 M events a second on a core with few neurons: {_CHIP}"),
    ),
    "costs.exponential_cell": (70, "estimated", f"12 M events with 1,024 neurons: {_CHIP}"),
    "energy.idle_board": (
        round(_BOARD_WATTS - 48 * _BY_CLOCK[FAST_CLOCK][0], 2),
        "calibrated",
        f"{_BOARD_WATTS} W on a silent board (aihpi/workshop-spinnaker2), less 48 idle chips",
    ),
    "energy.box": (0, "estimated", "the measurement of a board is taken to include it"),
}


def energy_at(clock: float) -> Figures:
    """A core runs at 0.5 V up to the slow clock, and at 0.8 V above it."""
    nominal = SLOW_CLOCK if clock <= SLOW_CLOCK else FAST_CLOCK
    asleep, busy, event, update = _BY_CLOCK[nominal]
    active = round((busy - asleep) / _PROCESSORS * clock / nominal, 9)
    return {
        "energy.idle_chip": (asleep, "estimated", _CHIP),
        "energy.active_core": (active, "estimated", _CHIP),
        "energy.synaptic_event": (event, "estimated", _TEST_CHIP),
        "energy.neuron_update": (update, "estimated", _TEST_CHIP),
    }


def set_figures(fields: dict[str, Any], figures: Figures) -> None:
    """In the fields of a `Target`."""
    for key, (value, kind, source) in figures.items():
        section, name = key.split(".")
        fields.setdefault(section, {})[name] = value
        fields["provenance"][key] = {"kind": kind, "source": source}


def spinnaker2_fields(clock: float) -> dict[str, Any]:
    borrowed = {key: {"kind": "estimated", "source": _BORROWED} for key in default_provenance()}
    fields: dict[str, Any] = {"family": "spinnaker2", "provenance": borrowed}
    set_figures(fields, _FIGURES | energy_at(clock))
    fields["core"]["clock"] = clock
    return fields
