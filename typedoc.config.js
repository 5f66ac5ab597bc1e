// `npm run docs`: the API reference, from the doc comments of each entry point in package.json.
import { readFileSync } from 'node:fs';
import { Converter } from 'typedoc';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports)
  .filter(([, target]) => target.import)
  .map(([path, target]) => ({
    name: `synclane${path.slice(1)}`,
    source: target.import.replace(/^\.\/dist\/esm(.*)js$/, 'lib$1ts'),
  }));

/** Names each module as users import it. TypeDoc would name it after its folder. */
function importNames(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const module of project.children) {
      const { packagePath } = project.getSymbolIdFromReflection(module);
      module.name = entries.find(({ source }) => source === packagePath).name;
    }
  });
}

/** @type {import('typedoc').TypeDocOptions} */
export default {
  entryPoints: [...new Set(entries.map(({ source }) => source))],
  plugin: [importNames],
  out: 'docs/api',
  readme: 'none',
  // What is passed on from idb is documented there.
  excludeExternals: true,
  disableSources: true,
  // `tsc --noEmit` does that.
  skipErrorChecking: true,
  treatWarningsAsErrors: true,
  validation: { notDocumented: true, invalidLink: true, notExported: false },
  requiredToBeDocumented: ['Function', 'Class', 'Interface', 'TypeAlias', 'Variable', 'Enum'],
};
