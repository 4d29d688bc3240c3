// What the user's linker scripts say about code. Take this one:
//
//     .ramcode : { *(.text.fast) } > RAM
//     .text    : { _stext = .; KEEP(*(.text.boot)) *(.text .text.*) _etext = .; } > ROM
//
// The first two rules single code out, so it stays. The third is *general*: it takes whatever is left,
// in no order that anyone chose. gold and lld sort within a rule, which is safe. GNU ld can only gather
// the hot code in another output section, past `_etext`; so this .text is *fenced*, and under GNU ld
// nothing leaves it.

import { basename } from "node:path";
import type { InputRule, OutputSection, Script } from "../../../linker/script/script";
import { globToRegExp } from "../../../support/glob";
import { type CodeObject, type Section, sectionName } from "../code";
import type { Hold, Site } from "./site";

/** The globs of a linker's own script, by which compilers and not people class code. */
const CONVENTIONAL =
  /^(\*|\.l?text(\.(hot|unlikely|startup|exit|split|\*_unlikely))?(\.?\*)?|\.gnu\.linkonce\.l?t\.\*)$/;
const NAMES_TEXT = /\(\s*"?\.text"?\s*\)/;
/** The location counter, or a function that stands for it. */
const READS_DOT = /(^|[^\w.$])\.($|[^\w.$])|\b(ALIGN|NEXT)\s*\(/;

/** A name for an ordinary function's section, which no script would single out. */
export const ORDINARY = ".text.tsreorder";

interface Rule {
  readonly rule: InputRule;
  readonly output: OutputSection;
  readonly script: Script;
}

function partsOf(
  statements: Script["statements"],
): (OutputSection | OutputSection["items"][number])[] {
  return statements.flatMap((each) => (each.kind === "section" ? [each, ...each.items] : [each]));
}

class Globs {
  private readonly compiled = new Map<string, RegExp | undefined>();

  matches(glob: string, text: string): boolean {
    if (!this.compiled.has(glob)) this.compiled.set(glob, globToRegExp(glob));
    return this.compiled.get(glob)?.test(text) ?? false;
  }

  /** Linkers differ over what a file's pattern is held against, so any of their ways counts. */
  matchesFile(glob: string, { name, archive }: CodeObject): boolean {
    const member = archive === undefined ? name : name.slice(archive.length + 1, -1);
    const spellings = [member, name, `${archive ?? ""}:${member}`];
    if (archive !== undefined) {
      const short = basename(archive);
      spellings.push(archive, short, `${archive}:`, `${short}:`, `${short}:${member}`);
    }
    return [...spellings, basename(member)].some((each) => this.matches(glob, each));
  }
}

export class ScriptRules {
  /** Whether a script takes the place of the linker's own. */
  readonly replacesDefault: boolean;
  /** The output section of ordinary code, if a script gives it. */
  readonly home: OutputSection | undefined;
  /** Why code may not leave that section. */
  readonly fence: Hold | undefined;
  /** Those that the scripts define. */
  readonly symbols: ReadonlySet<string>;

  private readonly rules: Rule[];
  private readonly globs = new Globs();

  constructor(private readonly site: Site) {
    const scripts = [...site.scripts].sort((a, b) => +b.inserts - +a.inserts);
    this.replacesDefault = scripts.some(({ hasSections, inserts }) => hasSections && !inserts);
    this.rules = scripts.flatMap((script) =>
      script.statements.flatMap((output) =>
        output.kind === "section"
          ? output.items.flatMap((rule) => (rule.kind === "rule" ? { rule, output, script } : []))
          : [],
      ),
    );
    const parts = scripts.flatMap(({ statements }) => partsOf(statements));
    this.symbols = new Set(
      parts.flatMap((part) => (part.kind === "assignment" ? part.symbol : [])),
    );
    this.home = this.generalRuleFor(ORDINARY)?.output;
    this.fence = this.findFence(scripts);
  }

  get isEmpty(): boolean {
    return this.rules.length === 0 && !this.replacesDefault;
  }

  /** The rule that takes sections of this name from any file, if it is a general one. */
  generalRuleFor(name: string): Rule | undefined {
    const found = this.rules.find(
      ({ rule }) =>
        rule.file === "*" && rule.sections.some(({ glob }) => this.globs.matches(glob, name)),
    );
    return found && this.isGeneral(found, name) ? found : undefined;
  }

  /** Whether no script would single out a section of this name, or leave it without a place. */
  wouldLeave(name: string): boolean {
    const mayTake = ({ rule }: Rule): boolean =>
      rule.sections.some(({ glob }) => this.globs.matches(glob, name));
    if (!this.replacesDefault)
      return !this.rules.some((each) => each.rule.file === "*" && mayTake(each));
    return this.home !== undefined && this.generalRuleFor(name)?.output === this.home;
  }

  /** Whether the rule that takes a section would also take one of this name from the same object. */
  treatsAlike(section: Section, name: string): boolean {
    if (this.rules.length === 0) return true;
    const ruleFor = (each: string): Rule | undefined =>
      this.rules.find(({ rule }) => this.takes(rule, section.object, each));
    return ruleFor(sectionName(section)) === ruleFor(name);
  }

  /** The patterns that tell files apart, in rules for any kind of section. */
  filePatterns(): string[] {
    const all = this.rules.flatMap(({ rule }) => [
      rule.file,
      ...rule.sections.flatMap(({ except }) => except),
    ]);
    return [...new Set(all)].filter((pattern) => pattern !== "*");
  }

  holdOf(section: Section): Hold | undefined {
    const name = sectionName(section);
    const found = this.rules.find(({ rule }) => this.takes(rule, section.object, name));
    if (!found) {
      if (!this.replacesDefault) return this.site.method === "gather" ? this.fence : undefined;
      return { cause: "the linker script has no rule for it", fix: "add *(.text.*) to the script" };
    }
    const isGathered = this.site.method === "gather";
    if (!this.isGeneral(found, name) || (isGathered && found.output !== this.home)) {
      return { cause: `${found.script.path} places it in ${found.output.name}` };
    }
    return isGathered ? this.fence : undefined;
  }

  private isGeneral({ rule, script }: Rule, name: string): boolean {
    const glob = rule.sections.find((each) => this.globs.matches(each.glob, name))?.glob ?? "";
    const isChosen = rule.file !== "*" || rule.isSorted || rule.testsFlags || script.inserts;
    return !isChosen && CONVENTIONAL.test(glob);
  }

  /** The file of code that is known only by name may be any. */
  private takes({ file, sections }: InputRule, object: CodeObject, name: string): boolean {
    const isIn = (glob: string): boolean => this.globs.matchesFile(glob, object);
    return (
      sections.some(({ glob, except }) => this.globs.matches(glob, name) && !except.some(isIn)) &&
      (file === "*" || isIn(file) || !(object.source || object.isFromLto))
    );
  }

  private findFence(scripts: readonly Script[]): Hold | undefined {
    const fix = "link with gold or lld, which order code where it stands";
    if (this.site.expressions.some((expression) => NAMES_TEXT.test(expression))) {
      return { cause: "--defsym measures .text", fix };
    }
    for (const script of scripts) {
      const what = this.boundsIn(script);
      if (what) return { cause: `${script.path} ${what}`, fix };
    }
    return undefined;
  }

  /** What in a script would be wrong if code left the home section for one just after it. */
  private boundsIn({ statements, inserts }: Script): string | undefined {
    const { home } = this;
    const texts = partsOf(statements).map((each) => {
      if (each.kind === "section") return `${each.address} ${each.attributes}`;
      return each.kind === "rule" ? "" : each.expression;
    });
    const measured = home?.name ?? ".text";
    if (texts.some((text) => text.replace(/[\s"]/g, "").includes(`(${measured})`))) {
      return `measures ${measured}`;
    }
    const at = home ? statements.indexOf(home) : -1;
    if (at < 0 && !inserts) return undefined;
    if (at >= 0 && home?.isLoadedElsewhere) return `loads ${measured} at another address`;
    const next = statements.findIndex((each, i) => i > at && at >= 0 && each.kind === "section");
    const near = [
      ...(at >= 0 && home ? home.items : []),
      ...statements.slice(at + 1, next < 0 ? undefined : next),
    ];
    if (near.some(({ kind }) => kind === "data")) return `writes data among the code`;
    const bound = near.find(
      (each) =>
        each.kind === "assignment" && each.symbol !== "." && READS_DOT.test(each.expression),
    );
    return bound?.kind === "assignment"
      ? `marks the code with ${bound.symbol || "an ASSERT"}`
      : undefined;
  }
}
