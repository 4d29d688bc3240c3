// Ordering under lld, by an ordering file.
//
// Under LTO the code does not exist until lld has run. So the first run orders by the profile's names,
// and keeps the objects that LTO made. If the plan for those is another, lld runs again.

import { join } from "node:path";
import { makeMarkerObject } from "../../order/output/marker-object";
import type { Plan } from "../../order/plan/plan";
import { mkdirSync, readdirSync } from "../../support/fs";
import { modelObject } from "../hardening";
import { hugePageObjectFor } from "../huge-pages";
import type { Link } from "../link";
import { markerPairsFor } from "../markers";
import { symbolOrder } from "../symbol-order";
import type { Session } from "./session";

/** The arguments that order the link, and a text that differs if they do. */
function orderingFor(
  { driver }: Session,
  link: Link,
  plan: Plan,
): { args: string[]; text: string } {
  const like = modelObject(link);
  const isOrdered = plan.nodes.list.length > 0;
  const pairs = like ? markerPairsFor(link, isOrdered) : [];
  if (!isOrdered && pairs.length === 0) return { args: [], text: "" };
  const text = symbolOrder(link, plan, pairs).join("\n");
  const marker = like && makeMarkerObject(like, pairs);
  const asking = hugePageObjectFor(link);
  const args = [
    `--symbol-ordering-file=${driver.write("order.txt", `${text}\n`)}`,
    "--no-warn-symbol-ordering",
    // The user's line may end in any state.
    ...(marker ? ["--format=elf", driver.write("marks.o", marker)] : []),
    ...(asking ? [driver.write("huge-pages.o", asking)] : []),
  ];
  return { args, text };
}

export function linkWithLld(session: Session): boolean {
  const { driver, link } = session;
  if (!session.hasLto) {
    const plan = session.plan();
    return session.run([...session.args, ...orderingFor(session, link, plan).args]);
  }
  const made = join(driver.folder, "lto");
  mkdirSync(made);
  const isOwn = (name: string): boolean => session.args.some((arg) => arg.includes(name));
  const keeping = [
    ...(isOwn("obj-path=") ? [] : [`--lto-obj-path=${made}/lto.o`]),
    ...(isOwn("cache-dir=") ? [] : [`--thinlto-cache-dir=${made}`]),
  ];
  const guess = orderingFor(session, link, link.plan());
  const first = session.attempt([...session.args, ...keeping, ...guess.args]);
  if (!first.succeeded) return session.show(first);

  const objects = readdirSync(made).map((name) => join(made, name));
  session.addLtoObjects(objects, keeping.length === 2);
  const plan = session.plan();
  const ordering = orderingFor(session, session.link, plan);
  const last =
    ordering.text === guess.text
      ? first
      : session.attempt([...session.args, ...keeping, ...ordering.args]);
  return session.show(last);
}
