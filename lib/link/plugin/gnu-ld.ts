// Ordering under GNU ld, which has no section calls but takes a linker script as a late input.

import type { Linker } from "../../linker/api";
import { ScriptRules } from "../../order/program/placement/script-rules";
import { TsreorderError } from "../../support/errors";
import { advise, settle } from "../evidence";
import { gatheringScript } from "../gathering";
import { guessLtoCode } from "../guesses";
import { hugePageObjectFor } from "../huge-pages";
import type { Link } from "../link";
import { holdsLtoCode } from "../lto";

function refuseWhatLdCannot({ options, flags, site }: Link): void {
  const refuse = (text: string): never => {
    throw new TsreorderError("UNSUPPORTED", `${text}, or link with gold`);
  };
  const instead = "link through `tsreorder ldflags --linker bfd`";
  if (options.splitSegment) refuse("GNU ld cannot do split_segment=yes; use hot_segment=yes");
  const { fence } = new ScriptRules(site);
  // Nothing will move, so no script will be added.
  if ((site.veto || fence) && options.hotSegment === "no") return;
  if (flags.fatalWarnings) {
    refuse(
      `GNU ld warns about any script that a plugin adds, so --fatal-warnings would fail the link; ${instead}`,
    );
  }
  for (const { script, isAfterInputs } of site.veto ? [] : flags.scripts()) {
    const { path, hasSections, inserts } = script;
    if (!hasSections || inserts) continue;
    if (!isAfterInputs)
      refuse(`GNU ld cannot add to ${path}, a script that comes before an input; ${instead}`);
  }
}

export class LdOrdering {
  constructor(
    private readonly linker: Linker,
    private readonly link: Link,
  ) {
    refuseWhatLdCannot(link);
  }

  allSymbolsRead(): void {
    const { link } = this;
    const { flags } = link;
    if ((link.matcher || link.orderList) && flags.hasOtherPlugin) {
      if (flags.inputs().some(holdsLtoCode)) guessLtoCode(link);
    }
    const plan = link.plan();
    link.timed("linker", () => {
      const asking = hugePageObjectFor(link);
      if (asking) this.linker.addInputBytes(asking);
      const script = gatheringScript(link, plan);
      if (script !== undefined) this.linker.addInputBytes(script);
    });
    settle(link, plan);
    advise(link, plan);
  }
}
