// Prisma, Drizzle, Knex and Kysely on each database, and how each spells the same few things.
import { createRequire } from "node:module";
import { PrismaBetterSQLite3 } from "@prisma/adapter-better-sqlite3";
import { PrismaMariaDb } from "@prisma/adapter-mariadb";
import { PrismaPg } from "@prisma/adapter-pg";
import Database from "better-sqlite3";
import { drizzle as onSqlite } from "drizzle-orm/better-sqlite3";
import * as mysqlCore from "drizzle-orm/mysql-core";
import { drizzle as onMysql } from "drizzle-orm/mysql2";
import { drizzle as onPg } from "drizzle-orm/node-postgres";
import * as pgCore from "drizzle-orm/pg-core";
import { drizzle as onPostgresJs } from "drizzle-orm/postgres-js";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import knex from "knex";
import { Kysely, MysqlDialect, PostgresDialect, SqliteDialect } from "kysely";
import mysql from "mysql2";
import pg from "pg";
import postgres from "postgres";
import { at } from "./databases.mjs";

const require = createRequire(import.meta.url);
const [PG, MYSQL] = [at("TILLHOOK_POSTGRESQL_PORT"), at("TILLHOOK_MYSQL_PORT")];

export const prismaClient = (folder, adapter) =>
  new (require(`.prisma/${folder}`).PrismaClient)({ adapter });

const prisma = (database, folder, adapter) => ({
  database,
  connect: (file) => prismaClient(folder, adapter(file)),
  close: (db) => db.$disconnect(),
  build: (db, id) => db.goods.create({ data: { id, gems: 100 } }),
  transaction: (db, work) => db.$transaction(work),
});

const drizzle = (database, connect, table, integer) => ({
  database,
  connect,
  close: ({ $client }) =>
    $client.close ? $client.close() : ($client.promise?.() ?? $client).end(),
  build: (db, id) =>
    db.insert(table("goods", { id: integer(), gems: integer() })).values({ id, gems: 100 }),
  transaction: (db, work) => db.transaction(work),
});

const knexOn = (database, client, connection) => ({
  database,
  connect: (file) => knex({ client, connection: connection(file), useNullAsDefault: true }),
  close: (db) => db.destroy(),
  build: (db, id) => db("goods").insert({ id, gems: 100 }),
  transaction: (db, work) => db.transaction(work),
});

const kysely = (database, dialect) => ({
  database,
  connect: (file) => new Kysely({ dialect: dialect(file) }),
  close: (db) => db.destroy(),
  build: (db, id) => db.insertInto("goods").values({ id, gems: 100 }),
  transaction: (db, work) => db.transaction().execute(work),
});

// Kysely does not listen to a client that it has checked out.
const guardedPool = () => new pg.Pool(PG).on("connect", (client) => client.on("error", () => {}));

export const STACKS = {
  "Prisma on PostgreSQL": prisma("postgresql", "client", () => new PrismaPg(PG)),
  "Prisma on MariaDB": prisma(
    "mysql",
    "mysql",
    () => new PrismaMariaDb({ ...MYSQL, connectionLimit: 5 }),
  ),
  "Prisma on SQLite": prisma("sqlite", "sqlite", (url) => new PrismaBetterSQLite3({ url })),
  "Drizzle on pg": drizzle(
    "postgresql",
    () => onPg(new pg.Pool(PG)),
    pgCore.pgTable,
    pgCore.integer,
  ),
  "Drizzle on postgres.js": drizzle(
    "postgresql",
    () => onPostgresJs(postgres({ ...PG, onnotice() {} })),
    pgCore.pgTable,
    pgCore.integer,
  ),
  "Drizzle on mysql2": drizzle(
    "mysql",
    () => onMysql(mysql.createPool(MYSQL)),
    mysqlCore.mysqlTable,
    mysqlCore.int,
  ),
  "Drizzle on SQLite": drizzle(
    "sqlite",
    (file) => onSqlite(new Database(file)),
    sqliteCore.sqliteTable,
    sqliteCore.integer,
  ),
  "Knex on PostgreSQL": knexOn("postgresql", "pg", () => ({ ...PG })),
  "Knex on MariaDB": knexOn("mysql", "mysql2", () => ({ ...MYSQL })),
  "Knex on SQLite": knexOn("sqlite", "better-sqlite3", (filename) => ({ filename })),
  "Kysely on PostgreSQL": kysely("postgresql", () => new PostgresDialect({ pool: guardedPool() })),
  "Kysely on MariaDB": kysely("mysql", () => new MysqlDialect({ pool: mysql.createPool(MYSQL) })),
  "Kysely on SQLite": kysely(
    "sqlite",
    (file) => new SqliteDialect({ database: new Database(file) }),
  ),
};
