import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 300_000,
    // Tests spend their time waiting for compilers, so every core gets a worker.
    maxWorkers: "100%",
  },
});
