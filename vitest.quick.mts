import { defineConfig } from "vitest/config";

/** `npm run test:quick`: the files that are quick, and need only gcc and binutils. */
export default defineConfig({
  test: {
    testTimeout: 120_000,
    maxWorkers: "100%",
    include: [
      "test/{bench,command-line,layout,script}/*.test.ts",
      "test/match/{match,order-list}.test.ts",
      "test/merge/merger.test.ts",
      "test/profile/{formats,input,writers}.test.ts",
      "test/program/{cold-code,profile-layout}.test.ts",
      "test/record/{binary,blocks,format}.test.ts",
      "test/split/verifier.test.ts",
      "test/linker/{api,shim-files}.test.ts",
      "test/plugin/hosts.test.ts",
    ],
  },
});
