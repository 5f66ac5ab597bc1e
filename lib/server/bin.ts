#!/usr/bin/env node
import { HELP, parseArguments } from './cli/arguments.js';
import { messageOf, serve } from './cli/serve.js';
import { backUp } from './storage/sqlite/backup.js';

async function main(): Promise<void> {
  const args = parseArguments(process.argv.slice(2), process.env);
  if (!args) return console.log(HELP);
  if (args.command === 'serve') return serve(args);
  await backUp(args.db, args.target);
  console.log(`copied ${args.db} to ${args.target}`);
}

// Exits outright, since the module of --auth may hold connections of its own.
main().then(
  () => process.exit(0),
  (error: unknown) => {
    console.error(`synclane: ${messageOf(error)}`);
    process.exit(1);
  },
);
