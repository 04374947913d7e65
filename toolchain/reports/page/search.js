// Find labels, the cores that they live on and the trees that carry their packets.

const MOST_LISTED = 100;

// `matches` is given each label's name.
function find(mapping, matches) {
  const { name, cores, trees } = mapping.labels;
  const found = { labels: [], cores: new Set(), trees: new Set(), links: new Map(), reached: new Set() };
  name.forEach((text, label) => {
    if (!matches(text)) return;
    found.labels.push(label);
    for (const core of cores[label]) found.cores.add(core);
    for (const tree of trees[label]) found.trees.add(tree);
  });
  found.chips = new Set([...found.cores].map((core) => mapping.cores.chip[core]));
  for (const tree of found.trees) {
    const [links, chips] = mapping.trees[tree];
    for (const link of links) found.links.set(link, (found.links.get(link) ?? 0) + 1);
    for (const chip of chips) found.reached.add(chip);
  }
  return found;
}

// The "x,y" of text such as "3,2", "(3, 2)", "chip 3 2" or "core 1 of chip (3, 2)"; or null.
function coordinates(text) {
  const found = text.match(/^(?:.*\bchip\s*)?\(?\s*(\d+)\s*[,\s]\s*(\d+)\s*\)?$/i);
  return found && `${Number(found[1])},${Number(found[2])}`;
}

function describeCoordinates({ sites }, xy, actions) {
  const [chip, name] = [sites.at.get(xy), `(${xy.replace(",", ", ")})`];
  if (chip === undefined) return html("p", {}, `The machine has no chip ${name}.`);
  return html("p", {}, linkButton(`Open chip ${name}`, () => actions.openChip(chip)), ", or press Enter.");
}

function describeFound(mapping, found, actions) {
  if (!found.labels.length) return [html("p", {}, "No label on the machine has that in it.")];
  const item = (label) => {
    const chips = [...new Set(mapping.labels.cores[label].map((core) => mapping.cores.chip[core]))];
    const places = chips.slice(0, found.labels.length === 1 ? Infinity : 3).flatMap((chip) =>
      [" ", linkButton(`(${mapping.chips.xy[chip].join(", ")})`, () => actions.openChip(chip))]);
    const others = chips.length - places.length / 2;
    return html("li", {},
      linkButton(mapping.labels.name[label], () => actions.findLabel(label)),
      html("span", { class: "note" }, " on", places, others ? ` and ${whole(others)} more` : ""));
  };
  const unlisted = found.labels.length - MOST_LISTED;
  return [
    html("p", {},
      html("b", {}, `${count(found.labels.length, "label")} on ${count(found.cores.size, "core")} ` +
        `of ${count(found.chips.size, "chip")}. `),
      `${count(found.trees.size, "multicast tree")}, over ${count(found.links.size, "link")} ` +
        `to ${count(found.reached.size, "chip")}.`),
    html("ul", {}, found.labels.slice(0, MOST_LISTED).map(item)),
    html("p", { class: "note" }, unlisted > 0 ? `And ${whole(unlisted)} more. Type more to narrow it.` : ""),
  ];
}
