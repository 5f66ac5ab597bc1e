import { parseArgs } from 'node:util';

const SUBJECTS = [
  'synclane',
  'bare',
  'synceddb',
  'dexie',
  'rxdb',
  'tanstack',
  'minisearch',
  'async-lock',
  'p-queue',
];

const HELP = `Usage: node spec/bench/run.mjs [words…] [options]

A word selects the row of that name, or else every row whose name contains it. Default: all rows.

  --rounds <n>   Runs of each case. Default: the row's own, 1 to 5. A very slow peer gets fewer.
  --scale <f>    Multiplies the numbers of items. The targets are meant for 1.
  --only <a,b>   Of ${SUBJECTS.join(', ')}.
  --profile      Runs synclane once more, not minified, and saves and summarises its CPU profiles.

The exit code is 1 if a run failed or did not do its work. A missed target shows only in the table.

Rows:`;

export const subjectOf = (caseName) => caseName.split(' ')[0];

function parse(makeRows) {
  const { values, positionals: words } = parseArgs({
    allowPositionals: true,
    options: {
      rounds: { type: 'string' },
      scale: { type: 'string', default: '1' },
      only: { type: 'string', default: SUBJECTS.join() },
      profile: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  const scale = Number(values.scale);
  if (!(scale > 0 && scale < Infinity)) throw new Error(`--scale must be above 0, not "${values.scale}".`);
  if (!/^[1-9]\d*$/.test(values.rounds ?? '1'))
    throw new Error(`--rounds must be a whole number from 1, not "${values.rounds}".`);
  const only = values.only.split(',');
  for (const subject of only)
    if (!SUBJECTS.includes(subject)) throw new Error(`There is no subject "${subject}".`);

  const all = makeRows((count) => Math.ceil(count * scale));
  if (values.help) {
    console.log([HELP, ...all.map(({ name, title }) => `  ${name.padEnd(28)}${title}`)].join('\n'));
    process.exit();
  }
  const named = words.flatMap((word) => {
    const exact = all.filter(({ name }) => name === word);
    const found = exact.length ? exact : all.filter(({ name }) => name.includes(word));
    if (!found.length) throw new Error(`No row's name contains "${word}".`);
    return found;
  });

  const isWanted = (caseName) => only.includes(subjectOf(caseName));
  const rows = all
    .filter((row) => !words.length || named.includes(row))
    .filter(({ cases }) => (cases ? Object.keys(cases) : ['synclane']).some(isWanted))
    .map((row) => ({
      ...row,
      cases: row.cases && Object.fromEntries(Object.entries(row.cases).filter(([name]) => isWanted(name))),
    }));
  if (!rows.length) throw new Error(`None of these rows measures ${only.join(' or ')}.`);
  return { rows, scale, rounds: values.rounds && Number(values.rounds), profile: values.profile };
}

/** The command line, with the rows and cases that it selects. `makeRows` gets a function that scales a count. */
export function readOptions(makeRows) {
  try {
    return parse(makeRows);
  } catch (error) {
    console.error(`${error.message} See --help.`);
    process.exit(2);
  }
}
