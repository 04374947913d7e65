// Build elements. Strings only ever become text nodes, so a label is never read as markup.

const byId = (id) => document.getElementById(id);
const whole = (number) => Math.round(number).toLocaleString("en-US");
const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else element.setAttribute(name, value);
  }
  for (const child of children.flat()) element.append(child);
  return element;
}

const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const linkButton = (text, onclick) => html("button", { class: "link", onclick }, text);

const swatch = (colour) => html("span", { class: "swatch", style: `background: ${colour}` });

// Numbers are set right, and their headings with them.
function table(headings, rows) {
  const numeric = headings.map((_, column) => typeof rows[0]?.[column] === "number");
  const row = (tag, cells) =>
    html("tr", {}, cells.map((cell, column) =>
      html(tag, numeric[column] ? { class: "number" } : {},
        typeof cell === "number" ? whole(cell) : cell)));
  return html("table", {}, row("th", headings), rows.map((cells) => row("td", cells)));
}

// The content is made when it is first opened: a router may have thousands of entries.
function folded(attributes, summary, content) {
  const details = html("details", attributes, html("summary", {}, summary));
  if ("open" in attributes) return fill(details, {}, [content()]);
  details.addEventListener("toggle", () => fill(details, {}, [content()]), { once: true });
  return details;
}
