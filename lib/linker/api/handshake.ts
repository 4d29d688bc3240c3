// What the shim says of the linker in its first frame.

import { TsreorderError } from "../../support/errors";
import { packageRoot, packageVersion } from "../../support/package";
import { splitWords } from "../../support/raw-bytes";
import { expandResponseFiles } from "../command-line/response-files";
import { OUTPUT_KINDS, type OutputKind, TAGS } from "./abi";
import type { Reader } from "./channel";

/** The linker's answer to LDPT_GET_API_VERSION. */
export interface NegotiatedApi {
  /** 0: go by the transfer vector. 1: get_symbols_v3, add_symbols_v2, a thread-safe claim_file. */
  readonly level: number;
  readonly identifier: string;
  /** "" if the linker gave none that can be read. */
  readonly version: string;
}

export interface Handshake {
  readonly name: string;
  readonly version: string;
  readonly apiVersion: number | undefined;
  readonly negotiated: NegotiatedApi | undefined;
  readonly options: readonly string[];
  readonly outputKind: OutputKind;
  readonly outputName: string;
  readonly commandLine: readonly string[];
  readonly responseFiles: readonly string[];
  readonly offered: ReadonlySet<number>;
}

export function readHandshake(fields: Reader): Handshake {
  const shimVersion = fields.text();
  if (shimVersion !== packageVersion()) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `tsreorder.so is version ${shimVersion}, but the package in ${packageRoot} is ` +
        `${packageVersion()}; use that package's own tsreorder.so`,
    );
  }
  const values = new Map<number, { number: number; text: string }>();
  const options: string[] = [];
  for (let tag = fields.u32(); tag !== TAGS.NULL; tag = fields.u32()) {
    const value = { number: fields.u32(), text: fields.text() };
    values.set(tag, value);
    if (tag === TAGS.OPTION) options.push(value.text);
  }
  const answer = { level: fields.u32(), identifier: fields.text(), version: fields.text() };
  // mold 1.10 hands over a pointer to a version that it has already destroyed.
  if (!/^\d[ -~]*$/.test(answer.version)) answer.version = "";
  const negotiated = values.has(TAGS.GET_API_VERSION) ? answer : undefined;
  const gold = values.get(TAGS.GOLD_VERSION)?.number;
  const ld = values.get(TAGS.GNU_LD_VERSION)?.number;
  const number = gold ?? ld;
  return {
    name: negotiated?.identifier || (gold ? "gold" : ld ? "ld" : "unknown"),
    version: negotiated?.version ?? (number ? `${Math.floor(number / 100)}.${number % 100}` : ""),
    apiVersion: values.get(TAGS.API_VERSION)?.number,
    negotiated,
    options,
    outputKind: OUTPUT_KINDS[values.get(TAGS.LINKER_OUTPUT)?.number ?? -1] ?? "executable",
    outputName: values.get(TAGS.OUTPUT_NAME)?.text ?? "a.out",
    ...expandResponseFiles(splitWords(fields.rest()).slice(1)),
    offered: new Set(values.keys()),
  };
}
