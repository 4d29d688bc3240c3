// Ordering under GNU ld, by a script that comes ahead of all others.

import { gatheringScript } from "../gathering";
import { hugePageObjectFor } from "../huge-pages";
import type { Session } from "./session";

export function linkWithBfd(session: Session): boolean {
  const plan = session.plan();
  const script = gatheringScript(session.link, plan);
  const first = script === undefined ? [] : ["-T", session.driver.write("order.ld", script)];
  const asking = hugePageObjectFor(session.link);
  const last = asking ? [session.driver.write("huge-pages.o", asking)] : [];
  return session.run([...first, ...session.args, ...last]);
}
