import { chromium } from "playwright-core";
import { expect } from "vitest";
import { ALL, callGraph, functions, mainCalling } from "../support/programs";
import { type Sandbox, test } from "../support/sandbox";

const EVIL = "<img src=x onerror=window.hacked=1></script>";

/** 200 functions that run once, each a page apart among 5,000, ordered from a recording. */
function build(box: Sandbox, count = 5000) {
  const every = count / 200;
  const name = (n: number) => (n === 0 ? "_ZN5space5firstEi" : n === 1 ? `"${EVIL}"` : `f${n}`);
  const code = Array.from(
    { length: count },
    (_, n) =>
      `.section .text.f${n},"ax"\n.p2align 4\n.type ${name(n)},@function\n${name(n)}:\n.fill 159,1,0x90\nret\n.size ${name(n)},160\n`,
  );
  const calls = Array.from({ length: 200 }, (_, n) => `call ${name(n * every)}\n`).join("");
  box.write({
    "a.s": `${code.join("")}.section .text.main,"ax"\n.globl main\n.type main,@function\nmain:\n${calls}xor %eax,%eax\nret
      .size main,.-main\n.section .note.GNU-stack,"",@progbits\n`,
  });
  box.run(`gcc -c a.s; gcc a.o -o before; tsreorder record -o p -- ./before
    gcc a.o -o after $(tsreorder ldflags --profile p); ./after`);
}

test("check measures the binary: what ran once shares the fewest pages", ({ box }) => {
  build(box);
  const { binary, baseline, coverage, passed } = JSON.parse(
    box.run("tsreorder check after --baseline before --profile p --json"),
  );
  expect({ passed, together: [baseline.together, binary.together] }).toEqual({
    passed: true,
    together: [false, true],
  });
  expect(coverage.matched).toBeGreaterThan(200);
  expect(baseline.estimatedPages.startup).toBeGreaterThan(190);
  expect(binary.fewestPages).toBe(9);
  expect(binary.estimatedPages.startup).toBeLessThanOrEqual(binary.fewestPages + 1);
  // On a busy machine the windows are short.
  expect(binary.estimatedPages.workingSet).toBeLessThan(baseline.estimatedPages.workingSet / 2);
  const pages = new Set(
    box
      .symbols("after")
      .filter(({ name }) => Number(name.slice(1)) % 25 === 0)
      .map(({ address }) => address >> 12),
  );
  expect(pages.size).toBeLessThanOrEqual(9);

  const text = box.try("tsreorder check after --baseline before --profile p");
  expect(text.stderr).toBe("");
  expect(text.stdout).toMatch(/is together.*estimate.*Start-up .* \d{3} .* \d+ .* 0\.0\d/s);
  expect(text.stdout).not.toContain("\x1b");
  expect(box.run("tsreorder check before --profile p")).toMatch(/is scattered.*tsreorder ldflags/);
});

test("check gives each miss its reason, and --min-coverage makes it a gate", ({ box }) => {
  box.write({
    "a.c": "int f(void) { return 0; } int main(void) { return f(); }",
    p: "main f 70\nmain _Z4gonei 30\n",
  });
  box.run("gcc a.c -o app; tsreorder check app --profile p --min-coverage 70");
  const result = box.try("tsreorder check app --profile p --min-coverage 71");
  expect(result).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/p: only 70% of its weight matches app/),
  });
  expect(result.stdout).toMatch(/30\.00% +gone\(int\): no function has this name/);
  const json = box.try("tsreorder check app --profile p --min-coverage 71 --json");
  expect(JSON.parse(json.stdout)).toMatchObject({
    passed: false,
    misses: [{ name: "_Z4gonei", reason: "missing" }],
  });
  expect(box.try("tsreorder check app --profile p --min-coverage lots").status).toBe(2);
  expect(box.try("tsreorder check app --profile p --html app").status).toBe(2);
});

test("the page draws both maps, names a page's functions, and searches 120,000 names as text", async ({
  box,
}) => {
  box.needs("chromium");
  build(box, 120_000);
  box.run(`tsreorder compare before after --runs 2 --json > times
    tsreorder check after --baseline before --profile p --compare times --html page.html`);
  const browser = await chromium.launch({
    executablePath: box.run("command -v chromium").trim(),
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
    ],
  });
  try {
    const page = await browser.newPage();
    const trouble: string[] = [];
    page.on("pageerror", (error) => trouble.push(error.message));
    page.on(
      "request",
      (request) => /^(file|data):/.test(request.url()) || trouble.push(request.url()),
    );
    await page.goto(`file://${box.path("page.html")}`);
    await page.locator("#functions tr").first().waitFor();
    expect(await page.locator("#functions tr").count()).toBe(201);

    // Where the warm pixels are, as the part of the map's height that they span.
    const spans = await page.$$eval("canvas", (canvases) =>
      canvases.map((canvas) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const warm = [];
        for (let at = 0; at < data.length; at += 4) if (data[at] > data[at + 2] + 40) warm.push(at);
        return (warm.at(-1) - warm[0]) / data.length;
      }),
    );
    expect(spans[0]).toBeGreaterThan(0.9);
    expect(spans[1]).toBeLessThan(0.05);

    await page
      .locator("canvas")
      .first()
      .hover({ position: { x: 2, y: 2 } });
    expect(await page.locator("#tip").innerText()).toMatch(/^Page 0x1000.*space::first\(int\)/s);
    await page.fill("#search", "ONERROR img");
    expect(await page.locator("#functions td").first().textContent()).toBe(EVIL);
    await page.fill("#search", "f11999");
    expect(await page.locator("#found").textContent()).toBe("11 functions");
    expect(await page.locator("#functions th").nth(1).textContent()).toBe("Presence");
    expect(await page.locator("#timing").textContent()).toMatch(/after.* in 2 rounds/);
    expect(await page.evaluate("[window.hacked, document.images.length]")).toEqual([undefined, 0]);
    expect(trouble).toEqual([]);
  } finally {
    await browser.close();
  }
});

test("a stale profile does not flatter, and --require-together catches an unordered link", ({
  box,
}) => {
  build(box);
  const renames = Array.from({ length: 100 }, (_, n) => `f${25 * (n + 1)} g${n}\n`);
  box.write({ renames: renames.join("") });
  box.run("objcopy --redefine-syms=renames before renamed");
  const { binary, baseline } = JSON.parse(
    box.run("tsreorder check renamed --baseline before --profile p --json"),
  );
  expect(binary.estimatedPages).toEqual(baseline.estimatedPages);

  expect(box.try("tsreorder check before --profile p --require-together")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("is scattered"),
  });
  box.run(`tsreorder order before --profile p --format gold -o order
    gcc a.o -fuse-ld=gold -Wl,--section-ordering-file=order -o by-file
    tsreorder check by-file --profile p --require-together`);
  expect(box.try("tsreorder check p --profile before").stderr).toMatch(
    /before is a program or an object, not a profile/,
  );
  expect(box.try("tsreorder ldflags --profile <(cat p)").stderr).toMatch(
    /will be gone when the linker runs/,
  );
});

test("check says what to expect, and calls another workload's profile drift", ({ box }) => {
  const names = Array.from({ length: 40 }, (_, n) => `f${n}`);
  const calls = (list: string[]) => list.map((name) => `main ${name} 10\n`).join("");
  box.write({
    "a.c": functions(names) + mainCalling(names),
    linked: calls(names.filter((_, n) => n % 2 === 0)),
    other: calls(["f0", "f10", "f20", "f38", "f7"]),
    list: "f2\nf4\n",
  });
  box.run("gcc -O1 a.c -o app $(tsreorder ldflags --profile linked)");
  const text = box.run("tsreorder check app --profile other --require-together");
  expect(text).toMatch(
    /drifts from the link's: 20% of its weight runs outside .* 16 functions did not run/,
  );
  expect(text).toMatch(/too small for ordering to matter/);
  expect(text).not.toMatch(/scattered/);
  expect(box.run("tsreorder check app --profile linked")).not.toMatch(/drift/);
  box.run("tsreorder check app --order list --min-coverage 100");
});

test("check reads the call graphs in objects, as the link does", ({ box }) => {
  box.write({ "a.c": functions(ALL) + mainCalling(ALL) + callGraph("h1", "h2", 90, "h3", 10) });
  box.run(`gcc -O1 -ffunction-sections -c a.c; ar rc lib.a a.o
    gcc a.o -o app $(tsreorder ldflags) -Wl,-plugin-opt,report=r.json`);
  const { coverage } = JSON.parse(box.read("r.json"));
  expect(JSON.parse(box.run("tsreorder check app --profile lib.a --json")).coverage).toEqual(
    coverage,
  );
});

test("what check expects is the same before and after a split, with any baseline", ({ box }) => {
  // Nearly all of each function is a path that never runs. Both files have a static `work`.
  const define = (name: string, cold: number) => `.section .text.${name},"ax"
    .type ${name},@function; ${name}: test %edi,%edi; js 1f; xor %eax,%eax
    ${name === "work" ? "" : "call work"}; ret
    1: .fill ${cold},1,0x90; ret; .size ${name},.-${name}\n`;
  const stack = '.section .note.GNU-stack,"",@progbits\n';
  box.write({
    "a.s": `.file "a.c"; .globl a\n${define("a", 100_000)}${define("work", 500_000)}${stack}`,
    "b.s": `.file "b.c"; .globl b\n${define("b", 200_000)}${define("work", 250_000)}${stack}`,
    "main.c": "int a(int), b(int); int main(void) { return a(1) + b(1); }",
    "other.c": "int main(void) {}",
  });
  box.run(`gcc -c a.s b.s main.c; gcc a.o b.o main.o -o plain; gcc other.c -o other
    tsreorder record --blocks -o p -- ./plain
    gcc a.o b.o main.o -o new $(tsreorder ldflags --split --profile p) -Wl,-plugin-opt,strict=yes`);
  const figures = (args: string) =>
    JSON.parse(box.run(`tsreorder check ${args} --profile p --json`)).binary;
  expect(figures("plain").expectedGain).toBe("small");
  expect(figures("new").profiledBytes).toBeLessThan(1000);
  for (const args of ["new", "new --baseline plain", "new --baseline other"])
    expect(figures(args).expectedGain, args).toBe("small");
  expect(box.run("tsreorder check new --profile p")).toContain("The hot code is small");
});
