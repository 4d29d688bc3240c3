import { defineConfig } from "vitest/config";

/** `npm run test:quick`: the files that are quick, and need only gcc and binutils. */
export default defineConfig({
  test: {
    testTimeout: 120_000,
    maxWorkers: "100%",
    include: [
      "test/{bench,linker/command-line,linker/script,order/layout}/*.test.ts",
      "test/order/match/{match,order-list}.test.ts",
      "test/order/merge/merger.test.ts",
      "test/profile/{formats,input,writers}.test.ts",
      "test/order/program/{cold-code,profile-layout}.test.ts",
      "test/tools/record/{binary,blocks,format}.test.ts",
      "test/split/verifier.test.ts",
      "test/linker/api/{api,shim-files}.test.ts",
      "test/link/plugin/hosts.test.ts",
    ],
  },
});
