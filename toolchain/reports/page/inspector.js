// Describe one chip: its cores, its links and its routing table.

// `part` may name a core or a link, which is then unfolded.
function describeChip(mapping, chip, part, actions) {
  const { chips, cores, sites, notes } = mapping;
  const heading = html("h2", { tabindex: -1 },
    `Chip (${sites.xy[chip].join(", ")})`, linkButton("Close", actions.closeChip));
  const noted = (notes[sites.xy[chip]] ?? []).map(([kind, text]) => html("li", { class: kind }, text));
  if (chip >= chips.xy.length) return [heading, html("ul", {}, noted)];
  const own = [...cores.chip.keys()].filter((core) => cores.chip[core] === chip);
  own.sort((a, b) => cores.number[a] - cores.number[b]);
  const opened = (wanted) => (wanted ? { open: "" } : {});
  const stored = chips.storedInputs[chip];
  return [
    heading,
    html("p", { class: "note" },
      `On board ${chips.board[chip]}. It uses ${own.length} of ${count(chips.usable[chip].length, "core")}.` +
      (stored ? ` Stored inputs take ${count(Math.round(stored), "byte")} of its SDRAM.` : "")),
    html("ul", {}, noted),
    usageTables(mapping, "chip", chip),
    folded({ id: "router" }, html("b", {}, "Routing table"), () => routingTable(mapping, chip)),
    folded({ id: "links", ...opened(part.link !== undefined) }, html("b", {}, "Links"),
      () => linkTable(mapping, chip, actions)),
    own.map((core) => describeCore(mapping, core, opened(cores.number[core] === part.core), actions)),
  ].flat();
}

function share([, , percent, isOver] = ["", "", "0%", false]) {
  return html("span", { class: isOver ? "share over" : "share" }, percent);
}

// What one chip or core uses of each resource, in the words and figures of the section "Limits".
function usageTables({ usage }, kind, place) {
  return Object.entries(usage).flatMap(([when, resources]) => {
    const rows = Object.values(resources)
      .filter(({ of, at }) => of === kind && at[place])
      .map(({ resource, at: { [place]: use } }) => [resource, `${use[0]} of ${use[1]}`, share(use)]);
    return rows.length ? [fill(table([when, "used", "share"], rows), { class: "usage" }, [])] : [];
  });
}

function describeCore(mapping, core, attributes, actions) {
  const { cores, labels, usage, colourings: [subnetworks] } = mapping;
  const holds = [...cores.holds[core]].sort((a, b) => b[1] - a[1]);
  const [when, { cycles }] = Object.entries(usage).findLast(([, resources]) => resources.cycles);
  const summary = [
    swatch(subnetworks.legend[subnetworks.cores[core]][0]),
    html("b", {}, `Core ${cores.number[core]} `),
    html("span", { class: "note" }, "CPU ", share(cycles.at[core]), ` ${when} `),
    labels.name[holds[0][0]],
  ];
  const itemised = (heading, unit, amounts) => {
    const rows = Object.entries(amounts).sort((a, b) => b[1] - a[1]);
    return rows.length ? table([heading, unit], rows) : "";
  };
  const held = ([label, size]) => [linkButton(labels.name[label], () => actions.findLabel(label)), size];
  return folded({ class: "core", ...attributes }, summary, () => [
    ...usageTables(mapping, "core", core),
    table(["Holds", "neurons or values"], holds.map(held)),
    itemised("CPU as planned", "cycles a tick", cores.cycles[core]),
    itemised("DTCM", "bytes", cores.dtcm[core]),
    itemised("SDRAM", "bytes", cores.sdram[core]),
  ]);
}

function linkTable({ chips, linkNames, usage }, chip, actions) {
  const columns = Object.entries(usage).filter(([, resources]) => resources.links);
  const rows = chips.neighbour[chip].map((other, link) => [
    linkNames[link],
    other < 0 ? "none" : linkButton(`(${chips.xy[other].join(", ")})`, () => actions.openChip(other)),
    ...columns.map(([, { links }]) => (other < 0 ? "" : share(links.at[6 * chip + link]))),
  ]);
  return table(["link", "to", ...columns.map(([when]) => `busy ${when}`)], rows);
}

function routingTable({ routers, linkNames }, chip) {
  const hex = (word) => word.toString(16).padStart(8, "0");
  const rows = [];
  for (let entry = routers.start[chip]; entry < routers.start[chip + 1]; entry++) {
    const [links, cores] = routers.routes[routers.route[entry]];
    const pattern = [routers.key[entry], routers.masks[routers.mask[entry]]].map(hex);
    rows.push([...pattern, links.map((link) => linkNames[link]).join(" "), cores.join(" ")]);
  }
  return [
    html("p", { class: "note" }, "The first match wins. A packet that matches none goes straight on."),
    table(["key", "mask", "links", "cores"], rows),
  ];
}
