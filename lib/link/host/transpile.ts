import { transform } from "sucrase";

/** Strips the types from TypeScript. Every line stays where it is, so stack traces need no map. */
export function transpile(source: string, path: string, format: "module" | "commonjs"): string {
  try {
    return transform(source, {
      transforms: format === "module" ? ["typescript"] : ["typescript", "imports"],
      disableESTransforms: true,
      preserveDynamicImport: true,
    }).code;
  } catch (cause) {
    const { message, loc } = cause as SyntaxError & { loc?: { line: number } };
    const error = new SyntaxError(message);
    error.stack = `${path}:${loc?.line ?? 1}\n${message}`;
    throw error;
  }
}
