import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

/** scripts/new-binutils.ts fills it. */
const newLinkers = resolve(import.meta.dirname, ".cache", "binutils", "bin");

export default defineConfig({
  test: {
    testTimeout: 120_000,
    hookTimeout: 300_000,
    // Tests spend their time waiting for compilers, so every core gets a worker.
    maxWorkers: "100%",
    projects: [
      { extends: true, test: { name: "system", include: ["test/**/*.test.ts"] } },
      {
        extends: true,
        test: {
          name: "new-binutils",
          include: [
            "test/linker/command-line/{options,responses,search}.test.ts",
            "test/linker/api/{abi,api}.test.ts",
            "test/link/front/linkers.test.ts",
            "test/link/plugin/{links,lto,placement,ranges,verdict}.test.ts",
          ],
          // lld is the same in both projects.
          testNamePattern: /^(?!.*\blld\b)/,
          env: {
            COMPILER_PATH: newLinkers,
            PATH: `${newLinkers}:${process.env.PATH}`,
            BINUTILS_INCLUDE: resolve(newLinkers, "..", "usr", "include"),
          },
        },
      },
    ],
  },
});
