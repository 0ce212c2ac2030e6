import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

// Run from the top of the repository, so that the script of the HTML report is linted too.
export default defineConfig(
  { ignores: ["target", ".fuzz", "editors/vscode/dist"] },
  typescript.configs.strictTypeChecked,
  { languageOptions: { parserOptions: { project: "tsconfig.json", tsconfigRootDir: import.meta.dirname } } },
);
