// Unpack the page's data, and join the map, the search and the inspector together.

const ROWS_AT_A_TIME = 500;

async function unpack(text) {
  const packed = atob(text);
  const bytes = new Uint8Array(packed.length);
  for (let i = 0; i < packed.length; i++) bytes[i] = packed.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function explainSymbols({ drawing }, colouring, searching) {
  const cores = drawing.detailed && (colouring.cores.length || searching);
  const stroke = (style) => html("span", { class: "stroke", style });
  const faults = drawing.dead_chips.length + drawing.dead_cores.length + drawing.dead_links.length;
  const symbols = [
    [true, "⬡ chip, over its x,y"],
    [cores, "● core in use"],
    [cores, "○ free core"],
    [true, stroke("color: #39424c"), "edge of a board"],
    [drawing.wraps.length, stroke("color: var(--wire); border-top-style: dotted"), "wrap-around link"],
    [faults, swatch("var(--dead)"), "dead or failing chip, core or link"],
    [searching, "➔ multicast trees"],
    [searching, stroke("color: var(--ink); border-top-style: dashed"), "other chips that they reach"],
  ];
  return symbols.filter(([shown]) => shown).map(([, ...parts]) => html("span", {}, parts));
}

function showMachine(mapping) {
  // The places that can be opened: the live chips, and then the dead ones.
  const xy = [...mapping.chips.xy, ...mapping.drawing.dead_xy];
  const centres = [...mapping.drawing.centres, ...mapping.drawing.dead_chips];
  mapping.sites = { xy, centres, at: new Map(xy.map((place, chip) => [`${place}`, chip])) };

  const drops = mapping.colourings.find(({ name }) => name === "drops");
  const state = { colouring: drops ?? mapping.colourings[0], found: null, xy: null, chip: null };
  let opener = null;  // what had the focus before the panel took it
  const actions = {
    openChip(chip, part = {}) {
      if (!byId("panel").contains(document.activeElement)) opener = document.activeElement;
      state.chip = chip;
      showPanel(part);
      byId("machine").scrollIntoView({ block: "nearest" });
      const unfolded = byId("inspector").querySelector("details[open]");
      (unfolded?.firstChild ?? byId("inspector").firstChild).focus({ preventScroll: true });
      if (unfolded) byId("panel").scrollTop = unfolded.offsetTop - byId("inspector").firstChild.offsetHeight;
    },
    closeChip() {
      state.chip = null;
      showPanel();
      (opener?.isConnected && opener !== document.body ? opener : byId("mesh")).focus();
    },
    findLabel(label) {
      const wanted = (byId("search").value = mapping.labels.name[label]);
      search((name) => name === wanted);
      byId("search").focus();
    },
  };
  const mesh = new Mesh(mapping, actions.openChip);

  function search(matches, xy = null) {
    const found = matches && find(mapping, matches);
    Object.assign(state, { found: xy && !found.labels.length ? null : found, xy, chip: null });
    showMap();
    showPanel();
  }

  function legendEntry([colour, meaning]) {
    const within = (name) => name.split(" -> ")[0].split("/")[0] === meaning;
    if (state.colouring !== mapping.colourings[0] || !mapping.labels.name.some(within)) {
      return html("span", {}, swatch(colour), meaning);
    }
    return linkButton([swatch(colour), meaning], () => {
      byId("search").value = meaning;
      search(within);
    });
  }

  function showMap() {
    const { colouring, found } = state;
    mesh.paint(colouring, found);
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", mapping.colourings[i] === colouring));
    byId("legend").replaceChildren(...colouring.legend.map(legendEntry));
    byId("symbols").replaceChildren(...explainSymbols(mapping, colouring, found));
    byId("caption").textContent = colouring.caption;
  }

  function showPanel(part) {
    const { chip, found, xy } = state;
    mesh.select(chip ?? mapping.sites.at.get(xy) ?? null);
    byId("inspector").replaceChildren(...(chip === null ? [] : describeChip(mapping, chip, part, actions)));
    byId("found").replaceChildren(...(chip !== null ? [] : [
      ...(xy ? [describeCoordinates(mapping, xy, actions)] : []),
      ...(found ? describeFound(mapping, found, actions) : []),
    ]));
    byId("help").hidden = Boolean(found || xy) || chip !== null;
    byId("panel").scrollTop = 0;
  }

  const buttons = mapping.colourings.map((colouring) => {
    const onclick = () => {
      state.colouring = colouring;
      showMap();
    };
    return html("button", { onclick, title: colouring.caption }, colouring.title);
  });
  byId("colourings").append(...buttons);
  byId("search").oninput = () => {
    const wanted = byId("search").value.trim().toLowerCase();
    search(wanted ? (name) => name.toLowerCase().includes(wanted) : null, coordinates(wanted));
  };
  byId("search").onkeydown = ({ key }) => {
    if (key === "Enter" && mapping.sites.at.has(state.xy)) actions.openChip(mapping.sites.at.get(state.xy));
  };
  byId("machine").onkeydown = ({ key }) => {
    if (key === "Escape" && state.chip !== null) actions.closeChip();
  };
  document.addEventListener("click", ({ target: { dataset: { place, core, link } } }) => {
    const part = { core: core ? Number(core) : undefined, link: link ? Number(link) : undefined };
    if (mapping.sites.at.has(place)) actions.openChip(mapping.sites.at.get(place), part);
  });
  byId("search").oninput();
}

// The rows are markup that was made, and escaped, together with the first ones.
function offerFurtherRows(furtherRows) {
  for (const button of document.querySelectorAll("button.more")) {
    const [rows, body] = [furtherRows[button.dataset.table], byId(`table-${button.dataset.table}`).tBodies[0]];
    button.onclick = () => {
      const first = body.rows.length;
      body.insertAdjacentHTML("beforeend", rows.splice(0, ROWS_AT_A_TIME).join(""));
      button.hidden = !rows.length;
      fill(body.rows[first], { tabindex: -1 }, []).focus({ preventScroll: true });
    };
  }
}

// In a notebook's frame a plain link would load the notebook's own address.
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.onclick = (event) => {
    event.preventDefault();
    const section = document.querySelector(link.getAttribute("href"));
    section.querySelector("#estimates details")?.setAttribute("open", "");
    fill(section, { tabindex: -1 }, []).focus({ preventScroll: true });
    section.scrollIntoView();
  };
}
const data = await unpack(byId("data").textContent);
showMachine(data);
offerFurtherRows(data.furtherRows);
document.body.dataset.ready = "true";
