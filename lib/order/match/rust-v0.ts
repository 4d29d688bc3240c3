// Demangles the v0 symbols of Rust, by the grammar in "v0 Symbol Format" of the rustc book. The C++
// library's demangler does not know them. Crates' hashes and the types of constants are left out.
//
//   _RINvCs1a2b_3app5parsehEB2_      app::parse::<u8>

const BASIC_TYPES: Readonly<Record<string, string>> = Object.fromEntries(
  "a:i8 b:bool c:char d:f64 e:str f:f32 h:u8 i:isize j:usize l:i32 m:u32 n:i128 o:u128 p:_ s:i16 t:u16 u:() v:... x:i64 y:u64 z:!"
    .split(" ")
    .map((pair) => pair.split(":")),
);
const NAMESPACES: Readonly<Record<string, string>> = { C: "closure", S: "shim" };
const DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
/** Back references let a short symbol spell a name of any length, or one without end. */
const MOST_STEPS = 2 ** 16;
const DEEPEST = 256;
const LONGEST_IDENTIFIERS = 2 ** 20;
const MOST_LIFETIMES = 26;

class Malformed extends Error {}

class Demangler {
  at = 0;
  private steps = 0;
  private depth = 0;
  private characters = 0;
  private lifetimes = 0;

  /** `text` is the symbol without its `_R`, from where back references count. */
  constructor(private readonly text: string) {}

  /** The path of a value takes its arguments after `::`, and that of a type without. */
  path(isValue: boolean): string {
    return this.nested(() => {
      const tag = this.next();
      if (tag === "C") return this.identifier().name;
      if (tag === "N") return this.member(isValue);
      if (tag === "B") return this.earlier(() => this.path(isValue));
      if (tag === "I") {
        return `${this.path(isValue)}${isValue ? "::" : ""}<${this.list(() => this.argument()).join(", ")}>`;
      }
      if (!"MXY".includes(tag)) throw new Malformed();
      if (tag !== "Y") {
        // Where the `impl` stands, which no name shows.
        this.optionalNumber("s");
        this.path(false);
      }
      return tag === "M" ? `<${this.type()}>` : `<${this.type()} as ${this.path(false)}>`;
    });
  }

  private member(isValue: boolean): string {
    const namespace = this.next();
    const parent = this.path(isValue);
    const { name, index } = this.identifier();
    if (namespace >= "a") return name ? `${parent}::${name}` : parent;
    return `${parent}::{${NAMESPACES[namespace] ?? namespace}${name && `:${name}`}#${index}}`;
  }

  private argument(): string {
    if (this.eat("L")) return this.lifetime();
    return this.eat("K") ? this.constant() : this.type();
  }

  private type(): string {
    return this.nested(() => {
      const tag = this.next();
      if (tag in BASIC_TYPES) return BASIC_TYPES[tag];
      switch (tag) {
        case "R":
        case "Q": {
          const lifetime = this.eat("L") ? this.lifetime() : "'_";
          return `&${lifetime === "'_" ? "" : `${lifetime} `}${tag === "Q" ? "mut " : ""}${this.type()}`;
        }
        case "P":
          return `*const ${this.type()}`;
        case "O":
          return `*mut ${this.type()}`;
        case "A":
          return `[${this.type()}; ${this.constant()}]`;
        case "S":
          return `[${this.type()}]`;
        case "T": {
          const types = this.list(() => this.type());
          return `(${types.join(", ")}${types.length === 1 ? "," : ""})`;
        }
        case "F":
          return this.bound(() => this.signature());
        case "D": {
          const traits = this.bound(() => this.list(() => this.trait()).join(" + "));
          if (!this.eat("L")) throw new Malformed();
          const lifetime = this.lifetime();
          return `dyn ${traits}${lifetime === "'_" ? "" : ` + ${lifetime}`}`;
        }
        case "B":
          return this.earlier(() => this.type());
        default:
          this.at--;
          return this.path(false);
      }
    });
  }

  private signature(): string {
    const safety = this.eat("U") ? "unsafe " : "";
    const abi = this.eat("K") && (this.eat("C") ? "C" : this.name().replaceAll("_", "-"));
    const parameters = this.list(() => this.type()).join(", ");
    const result = this.eat("u") ? "" : ` -> ${this.type()}`;
    return `${safety}${abi ? `extern "${abi}" ` : ""}fn(${parameters})${result}`;
  }

  /** Its associated types join its arguments: `Fn<(u8,), Output = u8>`. */
  private trait(): string {
    let text = this.path(false);
    while (this.eat("p")) {
      const opening = text.endsWith(">") ? `${text.slice(0, -1)}, ` : `${text}<`;
      text = `${opening}${this.name()} = ${this.type()}>`;
    }
    return text;
  }

  private constant(): string {
    return this.nested(() => {
      const tag = this.next();
      if (tag === "p") return "_";
      if (tag === "B") return this.earlier(() => this.constant());
      const [, minus, digits] = this.take(/(n?)([0-9a-f]{0,32})_/y);
      const value = BigInt(`0x0${digits}`);
      if (tag === "b") return String(value !== 0n);
      if (tag === "c" && value <= 0x10ffff) return `'${String.fromCodePoint(Number(value))}'`;
      if (!/^[iu]/.test(BASIC_TYPES[tag] ?? "")) throw new Malformed();
      return `${minus && "-"}${value}`;
    });
  }

  /** What may declare lifetimes of its own: `for<'a> fn(&'a u8)`. */
  private bound(read: () => string): string {
    const count = this.optionalNumber("G");
    if (this.lifetimes + count > MOST_LIFETIMES) throw new Malformed();
    const names = Array.from({ length: count }, (_, at) => lifetimeName(this.lifetimes + at));
    this.lifetimes += count;
    const text = read();
    this.lifetimes -= count;
    return count > 0 ? `for<${names.join(", ")}> ${text}` : text;
  }

  private lifetime(): string {
    const index = this.number();
    if (index > this.lifetimes) throw new Malformed();
    return index === 0 ? "'_" : lifetimeName(this.lifetimes - index);
  }

  private identifier(): { name: string; index: number } {
    const index = this.optionalNumber("s");
    return { index, name: this.name() };
  }

  private name(): string {
    const [, unicode, length] = this.take(/(u?)(0|[1-9]\d{0,5})_?/y);
    const name = this.text.slice(this.at, this.at + Number(length));
    this.at += Number(length);
    this.characters += name.length;
    if (this.at > this.text.length || this.characters > LONGEST_IDENTIFIERS) throw new Malformed();
    return unicode ? fromPunycode(name) : name;
  }

  private earlier(read: () => string): string {
    const tagAt = this.at - 1;
    const target = this.number();
    if (target >= tagAt) throw new Malformed();
    const resume = this.at;
    this.at = target;
    const text = read();
    this.at = resume;
    return text;
  }

  private nested(read: () => string): string {
    if (++this.depth > DEEPEST || ++this.steps > MOST_STEPS) throw new Malformed();
    const text = read();
    this.depth--;
    return text;
  }

  private list(read: () => string): string[] {
    const items: string[] = [];
    while (!this.eat("E")) items.push(read());
    return items;
  }

  /** In base 62, and one more than its digits say. */
  private number(): number {
    const [, digits] = this.take(/([0-9a-zA-Z]{0,11})_/y);
    return digits
      ? [...digits].reduce((value, each) => value * 62 + DIGITS.indexOf(each), 0) + 1
      : 0;
  }

  private optionalNumber(tag: string): number {
    return this.eat(tag) ? this.number() + 1 : 0;
  }

  private take(pattern: RegExp): RegExpExecArray {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (!match) throw new Malformed();
    this.at = pattern.lastIndex;
    return match;
  }

  private eat(tag: string): boolean {
    const isThere = this.text[this.at] === tag;
    if (isThere) this.at++;
    return isThere;
  }

  private next(): string {
    if (this.at >= this.text.length) throw new Malformed();
    this.at++;
    return this.text[this.at - 1];
  }
}

function lifetimeName(depth: number): string {
  return `'${DIGITS[10 + depth]}`;
}

/** RFC 3492, with an underscore for its hyphen. The numbers are that document's parameters. */
function fromPunycode(encoded: string): string {
  const cut = encoded.lastIndexOf("_");
  const output = [...encoded.slice(0, Math.max(cut, 0))];
  let [code, place, bias, damping] = [128, 0, 72, 700];
  for (let at = cut + 1; at < encoded.length; place++) {
    let delta = 0;
    for (let k = 36, weight = 1; ; k += 36) {
      const digit = "abcdefghijklmnopqrstuvwxyz0123456789".indexOf(encoded[at] ?? "?");
      at++;
      if (digit < 0 || weight > 2 ** 32) throw new Malformed();
      delta += digit * weight;
      const threshold = Math.min(Math.max(k - bias, 1), 26);
      if (digit < threshold) break;
      weight *= 36 - threshold;
    }
    const length = output.length + 1;
    code += Math.floor((place + delta) / length);
    place = (place + delta) % length;
    if (code > 0x10ffff) throw new Malformed();
    output.splice(place, 0, String.fromCodePoint(code));
    delta = Math.floor(delta / damping);
    delta += Math.floor(delta / length);
    for (bias = 0; delta > 455; bias += 36) delta = Math.floor(delta / 35);
    bias += Math.floor((36 * delta) / (delta + 38));
    damping = 2;
  }
  return output.join("");
}

/** Undefined if the symbol is not one. A suffix such as `.llvm.123` is written as for C++. */
export function demangleRustV0(symbol: string): string | undefined {
  const [, mangled, suffix] = /^_R([A-Z]\w*)(\..*)?$/s.exec(symbol) ?? [];
  if (!mangled) return undefined;
  try {
    return new Demangler(mangled).path(true) + (suffix ? ` [clone ${suffix}]` : "");
  } catch (error) {
    if (error instanceof Malformed) return undefined;
    throw error;
  }
}

/** `app[1a2b]::`, as c++filt writes a crate. */
const CRATE_HASH = /(?<=\w)\[[0-9a-f]{1,16}\](?=::)/g;
/** `3usize` or `3: usize`, `true: bool`. */
const CONSTANT_TYPE = /(?<=[<\s-]\d{1,40})(?:: )?[iu](?:8|16|32|64|128|size)\b|: (?:bool|char)\b/g;
const SUFFIX = / ?\(?((?:\.(?:llvm|cold|specialized)(?:\.[0-9A-F]+)?){1,4})\)?$/;

/** A name as some other demangler wrote it, in the spelling of this one. */
export function inPlainRust(name: string): string {
  return name.replace(CRATE_HASH, "").replace(CONSTANT_TYPE, "").replace(SUFFIX, " [clone $1]");
}
