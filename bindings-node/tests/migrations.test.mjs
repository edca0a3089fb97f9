// The manual's migrations, with each library's own tool.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import Database from "better-sqlite3";
import knex from "knex";
import pg from "pg";
import { Ledger } from "tillhook";
import { at, event } from "./databases.mjs";
import { runPrisma } from "./prisma.mjs";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const page = readFileSync(here("../../docs/node-databases.md"), "utf8");
const block = (name) => page.match(new RegExp(`\`\`\`\\w+\\n(// ${name}\\n.*?)\`\`\``, "s"))[1];

/** A project's folder and an empty database, since these tools look at every table. */
async function project(t, database) {
  const server = at("TILLHOOK_POSTGRESQL_PORT");
  const admin = new pg.Pool(server);
  await admin.query(`CREATE DATABASE ${database}`).finally(() => admin.end());
  const url = `postgresql://tillhook@127.0.0.1:${server.port}/${database}`;
  const pool = new pg.Pool({ connectionString: url });
  const folder = mkdtempSync(`${tmpdir()}/tillhook-`);
  symlinkSync(here("node_modules"), `${folder}/node_modules`);
  t.after(() => pool.end().then(() => rmSync(folder, { recursive: true })));
  return { folder, url, pool, ledger: new Ledger(pool) };
}

async function actionOf(ledger) {
  let seen = "duplicate";
  await ledger.process(event(), (_event, action) => {
    seen = action;
  });
  return seen;
}

// Prisma's schema engine in WebAssembly cannot read a PostgreSQL database.
test("Prisma keeps the table if, and only if, it has the model", async (t) => {
  const { folder } = await project(t, "for_prisma");
  const ledger = new Ledger(new Database(`${folder}/game.db`));
  const command = ["db", "push", "--skip-generate", "--accept-data-loss"];
  const push = (models) => runPrisma(folder, "sqlite", models, "file:game.db", ...command);
  await ledger.createTable();
  assert.equal(await actionOf(ledger), "grant");
  push(block("schema.prisma").replace("@db.Timestamptz", ""));
  assert.equal(await actionOf(ledger), "duplicate");
  push("");
  await assert.rejects(actionOf(ledger), /does not exist/);
});

test("the table that Prisma makes of the model serves the ledger", async (t) => {
  const { folder, url, pool, ledger } = await project(t, "from_prisma");
  const command = "migrate diff --from-empty --to-schema-datamodel schema.prisma --script";
  const script = runPrisma(
    folder,
    "postgresql",
    block("schema.prisma"),
    url,
    ...command.split(" "),
  );
  await pool.query(String(script));
  assert.deepEqual([await actionOf(ledger), await actionOf(ledger)], ["grant", "duplicate"]);
});

test("drizzle-kit keeps the table if, and only if, it has the filter", async (t) => {
  const { folder, url, pool, ledger } = await project(t, "for_drizzle");
  function push(config) {
    writeFileSync(`${folder}/drizzle.config.ts`, config);
    const env = { ...process.env, DATABASE_URL: url };
    execFileSync(here("node_modules/.bin/drizzle-kit"), ["push", "--force"], { cwd: folder, env });
  }
  writeFileSync(
    `${folder}/schema.ts`,
    `import { integer, pgTable } from "drizzle-orm/pg-core";
    export const goods = pgTable("goods", { id: integer() });`,
  );
  await ledger.createTable();
  assert.equal(await actionOf(ledger), "grant");
  push(block("drizzle.config.ts"));
  await pool.query("SELECT id FROM goods");
  assert.equal(await actionOf(ledger), "duplicate");
  push(block("drizzle.config.ts").replace(/tablesFilter.*/, ""));
  await assert.rejects(actionOf(ledger), /does not exist/);
});

test("Knex's migration makes the table, and a rollback keeps it", async (t) => {
  const { folder, url, ledger } = await project(t, "for_knex");
  mkdirSync(`${folder}/migrations`);
  const name = "migrations/001_tillhook.cjs";
  writeFileSync(`${folder}/${name}`, block(name));
  const db = knex({
    client: "pg",
    connection: url,
    migrations: { directory: `${folder}/migrations` },
  });
  t.after(() => db.destroy());
  await db.migrate.latest();
  assert.equal(await actionOf(ledger), "grant");
  await db.migrate.rollback();
  assert.equal(await actionOf(ledger), "duplicate");
});
