// Loads entries, and prints the browser globals that this read. Arguments: `import` or `require`, and the entries.
const [how, ...entries] = process.argv.slice(2);
const load = how === 'import' ? (name) => import(name) : (name) => require(name);

const GLOBALS = `window self document navigator location addEventListener localStorage BroadcastChannel indexedDB
  IDBCursor IDBDatabase IDBFactory IDBIndex IDBKeyRange IDBObjectStore IDBOpenDBRequest IDBRequest IDBTransaction`;

async function main() {
  // What Angular does on its own import is not ours.
  if (entries.includes('synclane/angular'))
    await Promise.all(['@angular/core', '@angular/core/rxjs-interop'].map(load));
  const touched = [];
  for (const name of GLOBALS.split(/\s+/)) {
    Object.defineProperty(globalThis, name, { get: () => void touched.push(name) });
  }
  const exported = {};
  for (const entry of entries) exported[entry] = Object.keys(await load(entry)).sort();
  console.log(JSON.stringify({ touched, exported }));
}

main();
