// A signal that is ignored or blocked when a link starts stays so.

import { expect } from "vitest";
import { compileSample, HOT } from "../../support/programs";
import { root, type Sandbox, test } from "../../support/sandbox";

/** `under HOW SIGNAL COMMAND...` runs the command, and signals its group until it ends. */
const UNDER = `#include <signal.h>
  #include <stdlib.h>
  #include <sys/wait.h>
  #include <unistd.h>
  int main(int n, char **v) {
    int number = atoi(v[2]), status;
    sigset_t set; sigemptyset(&set); sigaddset(&set, number);
    pid_t child = vfork();
    if (!child) {
      setpgid(0, 0);
      if (*v[1] == 'i') signal(number, SIG_IGN); else sigprocmask(SIG_BLOCK, &set, 0);
      execvp(v[3], v + 3);
      _exit(127);
    }
    while (!waitpid(child, &status, WNOHANG)) { kill(-child, number); usleep(2000); }
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }`;

const FRONT = `'${root}/prebuilds/linux-x64/tsreorder-ld'`;
const LINK = '-shared lib.o -o app -plugin "$PLUGIN" -plugin-opt profile=hot.txt';
const [HUP, TERM, CHLD] = [1, 15, 17];

function prepare(box: Sandbox) {
  compileSample(box);
  box.write({ "under.c": UNDER });
  box.run("gcc under.c -o under");
}

test.for([
  ["the front's Node", `${FRONT} ld.bfd`, "auto"],
  ["the plugin's Node as a child", "ld.gold", "child"],
  ["an embedded Node", "ld.gold", "embed"],
])("neither an ignored nor a blocked signal ends %s", ([, linker, host], { box }) => {
  prepare(box);
  box.env.TSREORDER_HOST = host;
  for (const how of [`ignored ${HUP}`, `blocked ${TERM}`]) {
    box.run(`rm -f app; ./under ${how} ${linker} ${LINK}`);
    expect(box.together("app", HOT)).toBe(true);
  }
});

test("Node is back in the link's group by the time that a plugin runs", ({ box }) => {
  prepare(box);
  box.env.TSREORDER_HOST = "child";
  box.write({
    "s.cjs": `const group = (pid) => require("fs").readFileSync("/proc/" + pid + "/stat", "utf8").split(") ")[1].split(" ")[2];
      module.exports = () => {
        process.kill(process.pid, "SIGHUP");
        console.log(group(process.pid) === group(process.ppid), process.env.TSREORDER_MUTED_SIGNALS);
      };`,
  });
  expect(box.run(`./under ignored ${HUP} ld.gold ${LINK} -plugin-opt script=s.cjs`)).toBe(
    "true undefined\n",
  );
});

test("with SIGCHLD ignored, the linker inherits that, and its failure is seen", ({ box }) => {
  prepare(box);
  box.write({
    "l.c":
      "#include <signal.h>\nint main(void) { return signal(SIGCHLD, SIG_DFL) == SIG_IGN ? 7 : 8; }",
  });
  box.run("gcc l.c -o ld.bfd");
  const link = `COMPILER_PATH=$PWD ./under ignored ${CHLD} ${FRONT} ld.bfd ${LINK}`;
  expect(box.try(link).status).toBe(7);
});

test.for([`${FRONT} ld.bfd`, "ld.gold"])(
  "only SIGKILL is blamed on memory: %s",
  (linker, { box }) => {
    compileSample(box);
    Object.assign(box.env, { TSREORDER_HOST: "child", TSREORDER_NODE: "./node" });
    const killedBy = (signal: string) => {
      box.write({ node: `#!/bin/sh\nkill -${signal} $$` });
      return box.try(`chmod +x node; ${linker} ${LINK}`).stderr;
    };
    expect(killedBy("KILL")).toMatch(/signal 9 .*memory/);
    expect(killedBy("USR2")).toMatch(/signal 12 before the link was done; another process sent/);
  },
);
