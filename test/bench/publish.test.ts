import { expect, test } from "vitest";
import { headlineOf, published } from "../../scripts/bench/publish";
import { readTables, renewed, writeTables } from "../../scripts/bench/tables";

const table = (title, ...rows) => ({
  title,
  heading: ["Program", "Layout", "Time"],
  textColumns: 2,
  rows: rows.map((row) => row.split(" ")),
});

test("the README's table is made of the performance page's", () => {
  const { page, readme } = published();
  expect(readme).toContain("| clang ");
  expect(headlineOf(readTables(page))).toBe(readme);
});

test("tables read back as they were written, empty cells too", () => {
  const tables = [table("One", "gdb BOLT 0.9", "gdb gold "), table("Two, too", "clang lld 1,024")];
  expect(readTables(writeTables(tables))).toEqual(tables);
});

test("fresh rows take the place of their program's, and others stay", () => {
  const old = [table("Time", "clang gold 1", "gdb gold 2", "gdb BOLT 3", "SQLite gold 4")];
  const fresh = [table("Time", "perl gold 6", "gdb gold 5")];
  expect(renewed(old, fresh)).toEqual([
    table("Time", "clang gold 1", "gdb gold 5", "SQLite gold 4", "perl gold 6"),
  ]);
});

test("a measured program keeps no old row, even in a table where it has no new one", () => {
  const old = [table("Time", "gdb gold 1"), table("Peers", "clang BOLT 2", "gdb BOLT 3")];
  const fresh = [table("Time", "gdb gold 4"), table("Peers")];
  expect(renewed(old, fresh)).toEqual([fresh[0], table("Peers", "clang BOLT 2")]);
});
