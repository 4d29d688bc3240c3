// Which function the costs that follow belong to, and which one the next call or jump leads to.

import type { ProfileBuilder } from "../../builder";
import { UNKNOWN } from "../../format";
import { cleanFunction, cleanPath, type Name, Names, type Specification } from "./names";

export const NONE = -1;

export class Scope {
  current = NONE;
  callee = NONE;
  /** Whether the next jump leads into another function. */
  jumpsAway = false;

  private readonly binaries: Names;
  private readonly files: Names;
  private readonly functions: Names;
  private binary = "";
  private file = "";
  /** Differs from `file` within inlined code. */
  private lineFile = "";
  private calleeBinary: string | undefined;
  private calleeFile: string | undefined;

  constructor(private readonly profile: ProfileBuilder) {
    this.binaries = new Names(profile.source, cleanPath);
    this.files = new Names(profile.source, cleanPath);
    this.functions = new Names(profile.source, cleanFunction);
  }

  /** Returns false if the line uses a number that stands for nothing. Its name is then unknown. */
  specify(line: Specification): boolean {
    const { key } = line;
    const isFunction = key.endsWith("fn");
    const names = isFunction ? this.functions : key.endsWith("ob") ? this.binaries : this.files;
    const found = names.resolve(line);
    const name = found ?? { text: isFunction ? UNKNOWN : "", id: NONE, file: "", binary: "" };
    if (key === "cfn") this.nameCallee(name);
    else if (key === "fn") this.enter(name);
    else if (key === "cfi" || key === "cfl") this.calleeFile = name.text;
    else if (key === "cob") this.calleeBinary = name.text;
    else if (key === "fl") this.file = this.lineFile = name.text;
    else if (key === "fi" || key === "fe") this.lineFile = name.text;
    else if (key === "ob") this.binary = name.text;
    else if (key === "jfn") this.jumpsAway = name.text !== this.profile.nameOf(this.current);
    return found !== undefined;
  }

  /** As `cfn=(number)` does. Returns false, and does nothing, if the number stands for nothing. */
  callKnown(number: number): boolean {
    const name = this.functions.known(number);
    if (name) this.nameCallee(name);
    return name !== undefined;
  }

  private nameCallee(name: Name): void {
    const file = this.calleeFile ?? this.lineFile;
    this.callee = this.idOf(name, file, this.calleeBinary ?? this.binary);
    this.calleeFile = this.calleeBinary = undefined;
  }

  private enter(name: Name): void {
    this.current = this.idOf(name, this.file, this.binary);
    this.lineFile = this.file;
    this.calleeFile = this.calleeBinary = undefined;
  }

  private idOf(name: Name, file: string, binary: string): number {
    if (name.id === NONE || name.file !== file || name.binary !== binary) {
      name.id = this.profile.functionId(name.text, file, binary);
      name.file = file;
      name.binary = binary;
    }
    return name.id;
  }
}
