// Draw the machine. The drawing's y points up and SVG's points down.

const MOST_NAMED = 2000;  // chips that have their coordinates written under them
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const pathOf = (segments) => segments.map(([a, b, c, d]) => `M${a} ${-b}L${c} ${-d}`).join("");

class Mesh {
  constructor(mapping, onChip) {
    Object.assign(this, { mapping, onChip, cursor: mapping.cores.chip[0] ?? 0 });
    this.root = byId("mesh");
    const { drawing, chips, cores, routers, sites, notes } = mapping;
    const strokes = (kind, segments) => svg("path", { class: `thin ${kind}`, d: pathOf(segments) });
    const dot = (kind, [x, y], r) => svg("circle", { class: kind, cx: x, cy: -y, r });
    const hexagon = (kind, chip) => {
      const title = [`Chip (${sites.xy[chip].join(", ")})`, ...(notes[sites.xy[chip]] ?? []).map(([, text]) => text)];
      const attributes = { class: kind, d: this.hexagon(chip), "data-chip": sites.xy[chip] };
      return svg("path", attributes, svg("title", {}, title.join("\n")));
    };

    // On a huge machine, the chips that do nothing share one element.
    const inUse = new Set(cores.chip);
    const idle = [];
    this.chips = new Map();
    chips.xy.forEach((_, chip) => {
      const routes = routers.start[chip + 1] > routers.start[chip];
      if (chips.xy.length > 5000 && !inUse.has(chip) && !routes) return idle.push(chip);
      this.chips.set(chip, hexagon("chip", chip));
    });
    const dead = drawing.dead_xy.map((_, i) => hexagon("chip dead", chips.xy.length + i));

    const radius = drawing.socket_radius;
    const socket = (chip, number) => drawing.centres[chip].map((v, i) => v + drawing.sockets[number][i]);
    const circle = ([x, y]) => `M${x - radius} ${-y}a${radius} ${radius} 0 1 1 0 0.001Z`;
    const detail = drawing.detailed ? chips.usable : [];
    const free = detail.flatMap((numbers, chip) => numbers.map((n) => circle(socket(chip, n))));
    this.cores = (drawing.detailed ? cores.chip : []).map((chip, core) =>
      dot("core", socket(chip, cores.number[core]), radius));
    this.sockets = svg("g", {}, svg("path", { class: "socket", d: free.join("") }), this.cores);
    // Browsers round tiny font sizes up, so the names are set large and scaled down.
    const named = chips.xy.length <= MOST_NAMED ? [...sites.xy.keys()] : [...inUse].slice(0, MOST_NAMED);
    const names = named.map((chip) => {
      const [x, y] = sites.centres[chip];
      const scale = chips.xy.length < 16 ? 0.005 : 0.012;
      const transform = `translate(${x} ${0.5 - y}) scale(${scale})`;
      return svg("text", { transform }, sites.xy[chip].join(","));
    });
    const crosses = drawing.dead_chips.flatMap(([x, y]) =>
      [0.15, -0.15].map((slant) => [x - 0.15, y - slant, x + 0.15, y + slant]));

    [this.loads, this.trees, this.selection] = [svg("g", {}), svg("g", {}), svg("g", {})];
    fill(this.root, {}, [
      svg("path", { class: "idle", d: idle.map((chip) => this.hexagon(chip)).join("") }),
      strokes("wire", drawing.links),
      strokes("wire wrap", drawing.wraps),
      [...this.chips.values()], dead, strokes("cross", crosses), this.sockets,
      strokes("outline", drawing.outlines),
      names, this.loads, this.trees,
      strokes("fault", drawing.dead_links),
      drawing.dead_cores.map((at) => dot("fault", at, drawing.detailed ? radius : 0.15)),
      this.selection,
    ]);
    this.fit();
    this.approach([...inUse]);
    this.listen();
  }

  hexagon(chip) {
    const [{ hexagon }, [x, y]] = [this.mapping.drawing, this.mapping.sites.centres[chip]];
    return `M${hexagon.map(([dx, dy]) => `${(x + dx).toFixed(3)} ${(-y - dy).toFixed(3)}`).join("L")}Z`;
  }

  // `found` is null, or what a search found: all else then fades.
  paint(colouring, found) {
    const { detailed } = this.mapping.drawing;
    const colour = (index) => colouring.legend[index]?.[0] ?? "";
    const byCore = detailed && colouring.cores.length > 0;
    for (const [chip, element] of this.chips) {
      element.style.fill = byCore ? "" : colour(colouring.chips[chip]);
      const lit = Boolean(found?.chips.has(chip));
      element.classList.toggle("found", lit);
      element.classList.toggle("dim", Boolean(found) && !lit && element.style.fill !== "");
      if (lit && !detailed && !element.style.fill) element.style.fill = "var(--line)";
    }
    this.cores.forEach((element, core) => {
      element.style.fill = byCore ? colour(colouring.cores[core]) : "var(--soft)";
      element.classList.toggle("dim", Boolean(found) && !found.cores.has(core));
    });
    this.sockets.style.display = byCore || found ? "" : "none";
    const byStep = colouring.legend.map(() => []);
    colouring.links.forEach((step, link) => byStep[step]?.push(link));
    this.loads.replaceChildren(...byStep.map((links, step) => this.lanes(links, "load", 1, colour(step))));
    this.loads.classList.toggle("dim", Boolean(found));
    this.trees.replaceChildren(...(found ? this.drawTrees(found) : []));
  }

  // The more trees that cross a link, the thicker it is.
  drawTrees({ links, reached, chips }) {
    const most = Math.max(4, [...links.values()].reduce((a, b) => Math.max(a, b), 0));
    const byWidth = [[], [], [], []];
    for (const [link, trees] of links) byWidth[Math.ceil(4 * Math.sqrt(trees / most)) - 1].push(link);
    const ends = [...reached].filter((chip) => !chips.has(chip)).map((chip) => this.hexagon(chip));
    return [
      svg("path", { class: "thin ring", d: ends.join("") }),
      ...byWidth.map((some, i) => this.lanes(some, "tree", 0.2 + 0.17 * i, "var(--ink)")),
    ];
  }

  // An arrow for each link. `boldness` is at most 1.
  lanes(links, kind, boldness, colour) {
    const { lanes, lane_width: widest } = this.mapping.drawing;
    const [shafts, heads] = [[], []];
    for (const link of links) {
      const [leaving, [x0, y0, x, y]] = lanes[link];
      const scale = (widest * (0.4 + 0.45 * boldness)) / Math.hypot(x - x0, y - y0);
      const [dx, dy] = [scale * (x - x0), scale * (y - y0)];
      shafts.push(leaving, [x0, y0, x - 0.9 * dx, y - 0.9 * dy]);
      heads.push(`M${x + dx / 2} ${-y - dy / 2}L${x - dx - dy} ${dy - dx - y}L${x - dx + dy} ${dy + dx - y}Z`);
    }
    return svg("g", {},
      svg("path", { class: kind, d: pathOf(shafts), stroke: colour, "stroke-width": widest * boldness }),
      svg("path", { d: heads.join(""), style: `fill: ${colour}` }));
  }

  select(chip) {
    const outline = (some) => svg("path", { class: "thin selected", d: this.hexagon(some) });
    this.selection.replaceChildren(...(chip === null ? [] : [outline(chip)]));
    if (chip === null) return;
    this.cursor = chip;
    const [[x, y], [left, top, width, height]] = [this.mapping.sites.centres[chip], this.box];
    const inView = x > left && x < left + width && -y > top && -y < top + height;
    if (!inView) this.show([x - width / 2, -y - height / 2, width, height]);
  }

  // The chip nearest to a point, of those that pass the test; or -1.
  nearest([x, y], passes = () => true) {
    let [best, least] = [-1, Infinity];
    this.mapping.sites.centres.forEach(([cx, cy], chip) => {
      const distance = Math.hypot(cx - x, cy - y);
      if (distance < least && passes(chip)) [best, least] = [chip, distance];
    });
    return best;
  }

  // Left and right keep to a row. Up and down keep to a column if they can, so no row is cut off.
  step(dx, dy) {
    const { xy, centres } = this.mapping.sites;
    const [[x, y], [cx, cy]] = [xy[this.cursor], centres[this.cursor]];
    const ahead = (chip) => (dy ? (xy[chip][1] - y) * dy > 0 : xy[chip][1] === y && (xy[chip][0] - x) * dx > 0);
    const chip = this.nearest([cx + dx - dy / 2, cy + dy * Math.sqrt(3) / 2], ahead);
    this.point(chip < 0 ? this.cursor : chip);
  }

  point(chip) {
    this.select(chip);
    byId("cursor").textContent = `Chip (${this.mapping.sites.xy[chip].join(", ")})`;
  }

  fit() {
    const [left, bottom, right, top] = this.mapping.drawing.bounds;
    this.show([left, -top, right - left, top - bottom]);
  }

  // Start close up if the network takes only a corner of the machine.
  approach(chips) {
    const centres = chips.map((chip) => this.mapping.drawing.centres[chip]);
    const edge = (pick, axis) => pick(...centres.map((centre) => centre[axis]));
    if (!centres.length) return;
    const [left, top] = [edge(Math.min, 0) - 1.5, edge(Math.max, 1) + 1.5];
    const [width, height] = [edge(Math.max, 0) + 1.5 - left, top - edge(Math.min, 1) + 1.5];
    if (width < this.box[2] / 2 && height < this.box[3] / 2) this.show([left, -top, width, height]);
  }

  show(box) {
    this.box = box;
    this.root.setAttribute("viewBox", box.join(" "));
  }

  zoom(factor, about) {
    const [x, y, width, height] = this.box;
    const { x: cx, y: cy } = about ?? { x: x + width / 2, y: y + height / 2 };
    const [left, , right] = this.mapping.drawing.bounds;
    const scale = Math.min(Math.max(1 / factor, 1 / width), (1.5 * (right - left)) / width);
    this.show([cx + (x - cx) * scale, cy + (y - cy) * scale, width * scale, height * scale]);
  }

  listen() {
    const at = (event) =>
      new DOMPoint(event.clientX, event.clientY).matrixTransform(this.root.getScreenCTM().inverse());
    byId("zoom-in").onclick = () => this.zoom(1.6);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.6);
    byId("zoom-fit").onclick = () => this.fit();
    this.root.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the page
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-40, Math.min(event.deltaY, 40)) / 150), at(event));
    }, { passive: false });
    this.root.onclick = (event) => {
      const { x, y } = at(event);
      if (!this.dragged && event.target.matches(".chip, .idle")) this.onChip(this.nearest([x, -y]));
    };
    this.root.onfocus = () => this.root.matches(":focus-visible") && this.point(this.cursor);
    this.root.onblur = () => byId("cursor").replaceChildren();
    this.root.onkeydown = (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey) return;
      if (event.key in ARROWS) this.step(...ARROWS[event.key]);
      else if (event.key === "Enter" || event.key === " ") this.onChip(this.cursor);
      else return;
      event.preventDefault();
    };
    let grip = null;
    this.root.onpointerdown = (event) => {
      grip = { point: at(event), x: event.clientX, y: event.clientY };
      this.dragged = false;
    };
    this.root.onpointerup = this.root.onpointerleave = () => { grip = null; };
    this.root.onpointermove = (event) => {
      if (!grip) return;
      this.dragged ||= Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > 4;
      if (!this.dragged) return;
      const [now, [x, y, ...size]] = [at(event), this.box];
      this.show([x + grip.point.x - now.x, y + grip.point.y - now.y, ...size]);
    };
  }
}
