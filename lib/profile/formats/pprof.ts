// pprof's protocol buffer, from its profile.proto: what Go's runtime, `pprof -proto` and continuous
// profilers write. A sample is a stack of locations. A location has an address in a mapping and,
// once symbolized, a line in each function inlined there. Samples refer to tables that may follow
// them, so the file is read twice.

import { TsreorderError } from "../../support/errors";
import type { ProfileBuilder } from "../builder";
import { type BinaryFormat, Expected, type ReadOptions } from "../format";
import { readAll } from "../input";
import { checkLimit, LIMITS } from "../limits";
import { type CodePlace, type Mapping, Mappings } from "../mappings";
import { LENGTH_DELIMITED, Message, VARINT } from "./protobuf";

// Field numbers of Profile, Sample and Location.
const [SAMPLE_TYPE, SAMPLE, MAPPING, LOCATION, FUNCTION, STRING] = [1, 2, 3, 4, 5, 6];
const [PERIOD_TYPE, COMMENT, DEFAULT_SAMPLE_TYPE, LAST_FIELD] = [11, 13, 14, 15];
const [SAMPLE_LOCATIONS, SAMPLE_VALUES] = [1, 2];
const [LOCATION_ID, LOCATION_MAPPING, LOCATION_ADDRESS, LOCATION_LINE] = [1, 2, 3, 4];

/** Read as unsigned, a negative value is at least this. */
const NEGATIVE = 2 ** 63;
/** The key of a numeric field 1, which opens nearly every inner message and is in no text. */
const FIRST_FIELD_KEY = 0x08;
/** This many well-formed fields in a row are no accident. */
const FIELDS_TO_DETECT = 3;
/** A symbolizer leaves the odd address nameless. With this share named, the binary can be missing. */
const MOSTLY = 0.9;

interface Location {
  readonly mapping: number;
  readonly address: number;
  /** The function that holds the code, into which any others were inlined; 0 when unknown. */
  readonly outermost: number;
}

/** Names are indexes into `strings`. */
interface Tables {
  readonly strings: string[];
  readonly types: { readonly name: number; readonly unit: number }[];
  /** These two are kept as their fields, by number. */
  readonly mappings: number[][];
  readonly functions: Map<number, number[]>;
  readonly locations: Map<number, Location>;
  defaultType: number;
}

/** One serves every sample in turn. */
class Stack {
  readonly locations = new Float64Array(LIMITS.stackDepth.most);
  readonly functions = new Int32Array(LIMITS.stackDepth.most);
  readonly offsets = new Int32Array(LIMITS.stackDepth.most);
  depth = 0;
}

function detect(head: Buffer): boolean {
  const profile = new Message(head);
  try {
    for (let fields = 0; fields < FIELDS_TO_DETECT; fields++) {
      if (!profile.next() || profile.number < 1 || profile.number > LAST_FIELD) return false;
      const isNested = profile.number <= STRING || profile.number === PERIOD_TYPE;
      const wireType = isNested ? LENGTH_DELIMITED : VARINT;
      if (profile.wireType !== wireType && profile.number !== COMMENT) return false;
    }
  } catch (error) {
    if (error instanceof Expected) return false;
    throw error;
  }
  return head.includes(FIRST_FIELD_KEY);
}

function readTables(bytes: Buffer, source: string): Tables {
  const tables: Tables = {
    strings: [],
    types: [],
    mappings: [],
    functions: new Map(),
    locations: new Map(),
    defaultType: 0,
  };
  const { strings, types, mappings, functions, locations } = tables;
  for (const field = new Message(bytes); field.next(); ) {
    if (field.number === SAMPLE) continue;
    if (field.number === STRING) strings.push(field.text());
    else if (field.number === LOCATION) readLocation(field.message(), locations);
    else if (field.number === MAPPING) mappings.push(field.record(6));
    else if (field.number === DEFAULT_SAMPLE_TYPE) tables.defaultType = field.integer();
    else if (field.number === FUNCTION) {
      const record = field.record(4);
      functions.set(record[1], record);
    } else if (field.number === SAMPLE_TYPE) {
      const [, name, unit] = field.record(2);
      types.push({ name, unit });
    }
    checkLimit(LIMITS.functions, functions.size + mappings.length + types.length, source);
    checkLimit(LIMITS.addresses, Math.max(locations.size, strings.length), source);
  }
  return tables;
}

function readLocation(field: Message, into: Map<number, Location>): void {
  let [id, mapping, address, outermost] = [0, 0, 0, 0];
  while (field.next()) {
    if (field.number === LOCATION_ID) id = field.integer();
    else if (field.number === LOCATION_MAPPING) mapping = field.integer();
    else if (field.number === LOCATION_ADDRESS) address = field.integer();
    else if (field.number === LOCATION_LINE) outermost = field.record(1)[1];
  }
  into.set(id, { mapping, address, outermost });
}

function defined<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Expected(`a definition of every ${what} that is used`);
  return value;
}

/**
 * Returns what turns a stack's locations into functions and their offsets. A
 * location goes by its name if it has one, and else by its address.
 */
function locator(
  tables: Tables,
  profile: ProfileBuilder,
  options: ReadOptions,
): (stack: Stack) => void {
  const text = (index: number): string => defined(tables.strings[index], "string");
  const mappings = new Map<number, Mapping>();
  for (const [, id, start, end, offset, path, buildId] of tables.mappings) {
    mappings.set(id, { start, end, offset, path: text(path), buildId: text(buildId) });
  }
  const namesOf = (outermost: number): { name: string; file: string } => {
    if (outermost === 0) return { name: "", file: "" };
    const [, , readable, symbol, file] = defined(tables.functions.get(outermost), "function");
    return { name: text(symbol) || text(readable), file: text(file) };
  };
  const own = [...tables.locations.values()].filter(
    ({ mapping }) => mapping === tables.mappings[0]?.[1],
  );
  const named = own.filter(({ outermost }) => namesOf(outermost).name !== "").length;
  const files = new Mappings(
    [...mappings.values()],
    profile,
    options,
    named >= own.length * MOSTLY,
  );
  const locate = ({ mapping: mappingId, address, outermost }: Location): CodePlace => {
    const mapping = mappingId ? defined(mappings.get(mappingId), "mapping") : undefined;
    const { name, file } = namesOf(outermost);
    if (name === "") return files.siteOf(mapping, address);
    return { id: profile.functionId(name, file, mapping?.path), offset: -1 };
  };
  // Locations are nearly always numbered from 1 up, and an array finds those soonest.
  const count = tables.locations.size;
  const dense = new Int32Array(2 * (count + 1)).fill(-1);
  const sparse = new Map<number, CodePlace>();
  return ({ locations, functions, offsets, depth }) => {
    for (let i = 0; i < depth; i++) {
      const id = locations[i];
      const at = id <= count ? id << 1 : 0;
      if (at > 0 && dense[at] >= 0) {
        functions[i] = dense[at];
        offsets[i] = dense[at + 1];
        continue;
      }
      const site = sparse.get(id) ?? locate(defined(tables.locations.get(id), "location"));
      if (at > 0) dense.set([site.id, site.offset], at);
      else sparse.set(id, site);
      functions[i] = site.id;
      offsets[i] = site.offset;
    }
  };
}

/** Which of a sample's values counts samples, and which is its time. */
function chooseValues(
  { strings, types, defaultType }: Tables,
  source: string,
): { count: number; time: number } {
  if (types.length === 0) throw new Expected("a type of sample");
  const preferred = types.findIndex(({ name }) => defaultType !== 0 && name === defaultType);
  const time = preferred < 0 ? types.length - 1 : preferred;
  if (defined(strings[types[time].unit], "string") === "bytes") {
    throw new TsreorderError("BAD_PROFILE", `${source} is a profile of memory; use a CPU profile`);
  }
  return { count: strings[types[0].unit] === "count" ? 0 : time, time };
}

const VALUES = "a value of 0 or more for each type of sample";

function readSample(sample: Message, stack: Stack, values: Float64Array): void {
  let valueCount = 0;
  stack.depth = 0;
  while (sample.next()) {
    if (sample.number === SAMPLE_LOCATIONS)
      stack.depth = sample.integers(stack.locations, stack.depth);
    else if (sample.number === SAMPLE_VALUES) valueCount = sample.integers(values, valueCount);
  }
  if (valueCount < values.length) throw new Expected(VALUES);
}

function forEachSample(bytes: Buffer, visit: (sample: Message) => void): void {
  for (const field = new Message(bytes); field.next(); ) {
    if (field.number === SAMPLE) visit(field.message());
  }
}

export const pprof: BinaryFormat = {
  kind: "binary",
  name: "pprof",
  detect,
  async read(input, profile, options) {
    const bytes = await readAll(input);
    const tables = readTables(bytes, input.path);
    const { count, time } = chooseValues(tables, input.path);
    const locateAll = locator(tables, profile, options);
    const stack = new Stack();
    const values = new Float64Array(tables.types.length);
    forEachSample(bytes, (sample) => {
      readSample(sample, stack, values);
      if (Math.max(values[count], values[time]) >= NEGATIVE) throw new Expected(VALUES);
      locateAll(stack);
      profile.addStack(stack.functions, values[count], values[time], stack.offsets, stack.depth);
    });
  },
};
