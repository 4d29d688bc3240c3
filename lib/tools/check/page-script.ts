// Runs in the browser, inside the page that page.ts writes. Names only ever become text nodes.

/// <reference lib="dom" />

import type { MapData, PageData } from "./page";

/** A longer table would be slow to draw, and nobody reads it: they search. */
const MOST_ROWS = 200;
const MOST_IN_TIP = 12;
const NEVER_RAN = "#dfe3e9";
const MAP_WIDTH = 1120;
/** Each map is about this many times as wide as it is high. */
const MAP_SHAPE = 1.6;
const FEWEST_COLUMNS = 16;
/** This part of the pages shares the coolest colour, so that a few cannot stretch the scale. */
const COOL_OUTLIERS = 0.1;

interface Page {
  readonly number: number;
  /** -1 if nothing on it ran. */
  heat: number;
  /** Indexes into the map's lists. */
  readonly functions: number[];
}

function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  text = "",
): HTMLElementTagNameMap[K] {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function fillTable(id: string, rows: readonly (readonly string[])[]): void {
  const toRow = (cells: readonly string[], at: number): HTMLElement => {
    const row = element("tr");
    row.append(...cells.map((text) => element(at === 0 ? "th" : "td", text)));
    row.title = cells[0];
    return row;
  };
  byId(id).replaceChildren(...rows.slice(0, MOST_ROWS + 1).map(toRow));
}

function percent(heat: number): string {
  if (heat < 0) return "never ran";
  return heat > 0 && heat < 0.00005 ? "<0.01%" : `${(100 * heat).toFixed(2)}%`;
}

function hex(address: number): string {
  return `0x${address.toString(16)}`;
}

/** The pages that hold code. A function's heat is shared among its pages by bytes. */
function pagesOf({ addresses, sizes, heats }: MapData, pageSize: number): Page[] {
  const pages = new Map<number, Page>();
  for (const [at, start] of addresses.entries()) {
    const end = start + Math.max(sizes[at], 1);
    for (let number = Math.floor(start / pageSize); number * pageSize < end; number++) {
      const page = pages.get(number) ?? { number, heat: -1, functions: [] };
      pages.set(number, page);
      page.functions.push(at);
      const bytes = Math.min(end, (number + 1) * pageSize) - Math.max(start, number * pageSize);
      if (heats[at] >= 0) page.heat = Math.max(page.heat, 0) + (heats[at] * bytes) / (end - start);
    }
  }
  return [...pages.values()];
}

function showTip(data: PageData, map: MapData, page: Page | undefined, event: MouseEvent): void {
  const tip = byId("tip");
  tip.hidden = !page;
  if (!page) return;
  const hottest = [...page.functions].sort((a, b) => map.heats[b] - map.heats[a]);
  const more = hottest.length - MOST_IN_TIP;
  tip.replaceChildren(
    element("strong", `Page ${hex(page.number * data.pageSize)}: ${percent(page.heat)}`),
    ...hottest
      .slice(0, MOST_IN_TIP)
      .map((at) => element("div", `${percent(map.heats[at])}  ${data.names[map.names[at]]}`)),
    element("div", more > 0 ? `and ${more} more` : ""),
  );
  const gap = 14;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + gap, innerWidth - tip.offsetWidth - gap))}px`;
  const below = event.clientY + gap + tip.offsetHeight < innerHeight;
  tip.style.top = `${below ? event.clientY + gap : event.clientY - gap - tip.offsetHeight}px`;
}

/** All maps share one grid and one logarithmic scale, so that they can be compared. */
function drawMaps(data: PageData): void {
  const all = data.maps.map((map) => pagesOf(map, data.pageSize));
  const most = Math.max(...all.map((pages) => pages.length));
  const columns = Math.max(
    FEWEST_COLUMNS,
    Math.ceil(Math.sqrt((most * MAP_SHAPE * 2) / all.length)),
  );
  const cell = Math.max(2, Math.floor(MAP_WIDTH / columns));
  const logs = all
    .flatMap((pages) => pages.filter(({ heat }) => heat > 0))
    .map(({ heat }) => Math.log(heat));
  logs.sort((a, b) => a - b);
  const [coolest, hottest] = [logs[Math.floor(logs.length * COOL_OUTLIERS)], logs[logs.length - 1]];
  const colourOf = (heat: number): string => {
    const level = hottest > coolest ? (Math.log(heat) - coolest) / (hottest - coolest) : 1;
    return heat < 0
      ? NEVER_RAN
      : data.palette[Math.round(Math.max(level, 0) * (data.palette.length - 1))];
  };

  for (const [at, pages] of all.entries()) {
    const canvas = element("canvas");
    canvas.width = columns * cell;
    canvas.height = Math.ceil(most / columns) * cell;
    const context = canvas.getContext("2d") as CanvasRenderingContext2D;
    const side = cell > 12 ? cell - 2 : cell;
    for (const [index, { heat }] of pages.entries()) {
      context.fillStyle = colourOf(heat);
      context.fillRect((index % columns) * cell, Math.floor(index / columns) * cell, side, side);
    }
    canvas.onmousemove = (event): void => {
      const shown = canvas.clientWidth / columns;
      const index = Math.floor(event.offsetY / shown) * columns + Math.floor(event.offsetX / shown);
      showTip(data, data.maps[at], pages[index], event);
    };
    canvas.onmouseleave = (event): void => showTip(data, data.maps[at], undefined, event);
    const role = all.length === 1 ? "" : at === 0 ? "Before: " : "After: ";
    const box = element("div");
    box.append(element("h2", role + data.maps[at].title), canvas);
    byId("maps").append(box);
  }
  byId("ramp").style.background = `linear-gradient(to right, ${data.palette.join()})`;
}

function listFunctions({ names, maps, weight }: PageData): void {
  const [after, before] = [maps[maps.length - 1], maps.length > 1 ? maps[0] : undefined];
  const oldAddresses = new Map(before?.names.map((name, at) => [name, before.addresses[at]]));
  const hottestFirst = [...after.names.keys()].sort((a, b) => after.heats[b] - after.heats[a]);
  const lowerNames = names.map((name) => name.toLowerCase());
  const search = byId<HTMLInputElement>("search");
  const show = (): void => {
    const words = search.value.toLowerCase().split(/\s+/);
    const found = hottestFirst.filter((at) =>
      words.every((word) => lowerNames[after.names[at]].includes(word)),
    );
    const rows = found.slice(0, MOST_ROWS).map((at) => {
      const old = oldAddresses.get(after.names[at]);
      const addresses = [
        ...(before ? [old === undefined ? "-" : hex(old)] : []),
        hex(after.addresses[at]),
      ];
      return [
        names[after.names[at]],
        percent(after.heats[at]),
        String(after.sizes[at]),
        ...addresses,
      ];
    });
    fillTable("functions", [
      ["Function", weight.title, "Bytes", ...(before ? ["Before", "After"] : ["Address"])],
      ...rows,
    ]);
    const shown = found.length > rows.length ? `; the hottest ${rows.length} are shown` : "";
    byId("found").textContent =
      `${found.length.toLocaleString("en-US")} function${found.length === 1 ? "" : "s"}${shown}`;
  };
  search.oninput = show;
  show();
}

async function main(): Promise<void> {
  const packed = await fetch(`data:;base64,${byId("data").textContent}`);
  const text = packed.body?.pipeThrough(new DecompressionStream("gzip"));
  const data = (await new Response(text).json()) as PageData;
  for (const part of ["coverage", "verdict", "expectation", "caveat"] as const)
    byId(part).textContent = data.summary[part];
  fillTable("figures", data.summary.table);
  byId("weight").textContent = data.weight.meaning;
  byId("timing").textContent = data.timing?.verdict ?? "";
  fillTable("times", data.timing?.table ?? []);
  drawMaps(data);
  listFunctions(data);
  byId("misses-title").hidden = data.misses.length === 0;
  if (data.misses.length > 0)
    fillTable("misses", [["Function", "Coverage lost", "Reason"], ...data.misses]);
}

void main();
