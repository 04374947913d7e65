"""`spikeloom route`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common

SeedOption = Annotated[int, typer.Option(metavar="N", help="One seed gives one result.")]
EffortOption = Annotated[
    float, typer.Option(metavar="X", help="Trades time for quality: 0.1 is quick, 10 thorough.")
]


def route(
    netlist: Annotated[Path, typer.Argument(metavar="NETLIST", help="A netlist, as JSON.")],
    output: Annotated[Path, common.output("For the results.")],
    target: common.TargetOption = "spinnaker1",
    seed: SeedOption = 0,
    effort: EffortOption = 1.0,
    link_capacity: Annotated[
        float | None,
        typer.Option(metavar="WEIGHT", help="The most that one link may carry. Default: no limit."),
    ] = None,
    router: Annotated[
        str,
        typer.Option(metavar="balanced|ner", help="ner takes short paths, whatever their load."),
    ] = "balanced",
    as_json: common.JsonOption = False,
) -> None:
    """Place and route a netlist, and save its placements, keys and routing tables."""
    with common.command(as_json) as outcome:
        import numpy as np

        from spikeloom.common.files import check_writable
        from spikeloom.io.layout_files import LAYOUT_FILES, write_layout
        from spikeloom.io.netlist_files import read_netlist
        from spikeloom.mapper.layout import place_and_route
        from spikeloom.targets import load_target

        machine = load_target(target)
        for name in LAYOUT_FILES:
            check_writable(output / name)
        nets = read_netlist(netlist)
        layout = place_and_route(
            nets, machine, seed, effort, outcome.progress, link_capacity, router.strip().lower()
        )
        write_layout(output, nets, machine, layout)
        outcome.data = {
            "vertices": len(nets.labels),
            "nets": len(nets.source),
            "width": layout.machine.width,
            "height": layout.machine.height,
            "chips": len(np.unique(layout.chip)),
            "weighted_hops": float(layout.link_load.sum()),
            "busiest_link": float(layout.link_load.max()),
            "largest_table": int(np.diff(layout.tables.start).max()),
        }
        outcome.text = (
            "Vertices       {vertices:,}\n"
            "Nets           {nets:,}\n"
            "Chips          {chips:,} of a {width}x{height} machine\n"
            "Weighted hops  {weighted_hops:,.10g}\n"
            "Busiest link   {busiest_link:,.10g}\n"
            "Largest table  {largest_table:,}"
        ).format_map(outcome.data)
