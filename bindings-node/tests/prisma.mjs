// Prisma's command, on its engines in WebAssembly, so that it downloads nothing.
// Run as a program, it generates a client for each database.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const MODULES = fileURLToPath(new URL("node_modules", import.meta.url));
const CONFIG = `
import { PrismaBetterSQLite3 } from "@prisma/adapter-better-sqlite3";
import { PrismaPg } from "@prisma/adapter-pg";
// The schema engine leaves a timer behind, which would keep the finished command for a minute.
const start = setTimeout;
globalThis.setTimeout = (job, delay, ...rest) =>
  start(job, delay, ...rest)[delay >= 60000 ? "unref" : "ref"]();
const { URL: url } = process.env;
const adapter = async () =>
  url.startsWith("file:") ? new PrismaBetterSQLite3({ url }) : new PrismaPg({ connectionString: url });
export default { experimental: { adapter: true }, engine: "js", schema: "schema.prisma", adapter };
`;

export function runPrisma(folder, provider, models, url, ...command) {
  const output = `${MODULES}/.prisma/${provider === "postgresql" ? "client" : provider}`;
  const schema = `
    generator client {
      provider = "prisma-client-js"
      engineType = "client"
      output = "${output}"
    }
    datasource db {
      provider = "${provider}"
      url = env("URL")
    }
    model Goods {
      id Int @id
      gems Int
      @@map("goods")
    }
    ${models}`;
  writeFileSync(`${folder}/schema.prisma`, schema);
  writeFileSync(`${folder}/prisma.config.mjs`, CONFIG);
  const env = { ...process.env, URL: url, CHECKPOINT_DISABLE: "1" };
  return execFileSync(`${MODULES}/.bin/prisma`, command, { cwd: folder, env, stdio: "pipe" });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const folder = `${MODULES}/.prisma`;
  mkdirSync(folder, { recursive: true });
  for (const provider of ["postgresql", "mysql", "sqlite"]) {
    runPrisma(folder, provider, "", "file:unused", "generate");
  }
}
