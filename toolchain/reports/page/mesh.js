// Draw the machine. The drawing's y points up and SVG's points down.

const pathOf = (segments) => segments.map(([a, b, c, d]) => `M${a} ${-b}L${c} ${-d}`).join("");

class Mesh {
  constructor(atlas, onChip) {
    this.atlas = atlas;
    this.root = byId("mesh");
    const { drawing, chips, cores, routers } = atlas;
    const strokes = (kind, segments) => svg("path", { class: `thin ${kind}`, d: pathOf(segments) });
    const dot = (kind, [x, y], r) => svg("circle", { class: kind, cx: x, cy: -y, r });

    // On a huge machine, the chips that do nothing share one element.
    const inUse = new Set(cores.chip);
    const idle = [];
    this.chips = new Map();
    chips.xy.forEach(([x, y], chip) => {
      const routes = routers.start[chip + 1] > routers.start[chip];
      if (chips.xy.length > 5000 && !inUse.has(chip) && !routes) return idle.push(chip);
      const attributes = { class: "chip", d: this.hexagon(chip), "data-chip": `${x},${y}` };
      const element = svg("path", attributes, svg("title", {}, `Chip (${x}, ${y})`));
      element.onclick = () => this.dragged || onChip(chip);
      this.chips.set(chip, element);
    });

    const socket = (kind, chip, number) => {
      const [[x, y], [dx, dy]] = [drawing.centres[chip], drawing.sockets[number]];
      return dot(kind, [x + dx, y + dy], drawing.socket_radius);
    };
    const detail = drawing.detailed ? chips.usable : [];
    const sockets = detail.flatMap((numbers, chip) => numbers.map((n) => socket("socket", chip, n)));
    this.cores = drawing.detailed ? cores.chip.map((c, i) => socket("core", c, cores.number[i])) : [];
    // Browsers round tiny font sizes up, so the names are set large and scaled down.
    const names = detail.map((_, chip) => {
      const [x, y] = drawing.centres[chip];
      const transform = `translate(${x} ${0.5 - y}) scale(${chips.xy.length > 9 ? 0.008 : 0.004})`;
      return svg("text", { transform }, chips.xy[chip].join(","));
    });
    const crosses = drawing.dead_chips.flatMap(([x, y]) =>
      [0.25, -0.25].map((slant) => [x - 0.25, y - slant, x + 0.25, y + slant]));

    [this.loads, this.trees, this.selection] = [svg("g", {}), svg("g", {}), svg("g", {})];
    fill(this.root, {}, [
      svg("path", { class: "idle", d: idle.map((chip) => this.hexagon(chip)).join("") }),
      strokes("wire", drawing.links),
      strokes("wire wrap", drawing.wraps),
      [...this.chips.values()], sockets, this.cores,
      strokes("outline", drawing.outlines),
      names, this.loads, this.trees,
      strokes("fault", [...drawing.dead_links, ...crosses]),
      drawing.dead_cores.map((at) => dot("fault", at, drawing.detailed ? drawing.socket_radius : 0.15)),
      this.selection,
    ]);
    this.fit();
    this.listen();
  }

  hexagon(chip) {
    const { centres: { [chip]: [x, y] }, hexagon } = this.atlas.drawing;
    return `M${hexagon.map(([dx, dy]) => `${(x + dx).toFixed(3)} ${(-y - dy).toFixed(3)}`).join("L")}Z`;
  }

  // `found` is null, or what a search found: all else then fades.
  paint(colouring, found) {
    const { detailed } = this.atlas.drawing;
    const colour = (index) => colouring.legend[index]?.[0] ?? "";
    const byCore = detailed && colouring.cores.length > 0;
    for (const [chip, element] of this.chips) {
      element.style.fill = byCore ? "" : colour(colouring.chips[chip]);
      const lit = Boolean(found?.chips.has(chip));
      element.classList.toggle("found", lit);
      element.classList.toggle("dim", Boolean(found) && !lit && element.style.fill !== "");
      if (lit && !element.style.fill && !detailed) element.style.fill = "var(--wire)";
    }
    this.cores.forEach((element, core) => {
      element.style.fill = byCore ? colour(colouring.cores[core]) : "var(--soft)";
      element.classList.toggle("dim", Boolean(found) && !found.cores.has(core));
    });
    const byStep = colouring.legend.map(() => []);
    colouring.links.forEach((step, link) => byStep[step]?.push(link));
    const width = detailed ? 0.06 : 0.16;
    this.loads.replaceChildren(...byStep.map((links, step) =>
      this.lanes(links, { stroke: colour(step), "stroke-width": width }, colour(step))));
    this.loads.classList.toggle("dim", Boolean(found));
    this.trees.replaceChildren(...(found ? this.drawTrees(found) : []));
  }

  // The more trees that cross a link, the thicker it is.
  drawTrees({ links, reached, chips }) {
    const most = Math.max(4, [...links.values()].reduce((a, b) => Math.max(a, b), 0));
    const byWidth = [[], [], [], []];
    for (const [link, trees] of links) byWidth[Math.ceil(4 * Math.sqrt(trees / most)) - 1].push(link);
    const unit = this.atlas.drawing.detailed ? 0.009 : 0.03;
    const ends = [...reached].filter((chip) => !chips.has(chip)).map((chip) => this.hexagon(chip));
    return [
      svg("path", { class: "thin ring", d: ends.join("") }),
      ...byWidth.map((some, i) =>
        this.lanes(some, { class: "tree", "stroke-width": unit * (i + 1) }, "var(--tree)")),
    ];
  }

  lanes(links, attributes, colour) {
    const { lanes, detailed } = this.atlas.drawing;
    const lines = svg("path", { d: pathOf(links.flatMap((link) => lanes[link])), ...attributes });
    const heads = (detailed ? links : []).map((link) => {
      const [x0, y0, x, y] = lanes[link][1];
      const scale = 0.055 / Math.hypot(x - x0, y - y0);
      const [dx, dy] = [scale * (x - x0), scale * (y - y0)];
      return `M${x + 0.6 * dx} ${-y - 0.6 * dy}L${x - dx - dy} ${dy - dx - y}L${x - dx + dy} ${dy + dx - y}Z`;
    });
    return svg("g", {}, lines, svg("path", { d: heads.join(""), style: `fill: ${colour}` }));
  }

  select(chip) {
    const outline = (some) => svg("path", { class: "thin selected", d: this.hexagon(some) });
    this.selection.replaceChildren(...(chip === null ? [] : [outline(chip)]));
  }

  fit() {
    const [left, bottom, right, top] = this.atlas.drawing.bounds;
    this.show([left, -top, right - left, top - bottom]);
  }

  show(box) {
    this.box = box;
    this.root.setAttribute("viewBox", box.join(" "));
  }

  zoom(factor, about) {
    const [x, y, width, height] = this.box;
    const { x: cx, y: cy } = about ?? { x: x + width / 2, y: y + height / 2 };
    const [left, , right] = this.atlas.drawing.bounds;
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
