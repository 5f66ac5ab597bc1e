// One document between an app, a backend with versions, and another device. Each of the two edits a field of its own.
import fc from 'fast-check';
import { valueToSend } from '../../lib/document/change.js';
import { changesNeededBy, next } from '../../lib/document/next.js';
import { replay } from '../../lib/document/queue.js';
import type { DocumentEvent, Rules } from '../../lib/document/state.js';
import { mergeDeeply } from '../../lib/protocol/deep-merge.js';
import { mergeFields } from '../../lib/protocol/merge.js';
import { edited, RULES, stateOf, written } from './support.js';

function freeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(freeze);
  return value;
}

function run(steps: [string, number][], rules: Rules) {
  let backend: any = { mine: 0, theirs: 0, version: 1, updatedAt: '1000' };
  let state = stateOf(backend);
  const forms = [backend, backend];
  let [marks, lastMine, lastTheirs] = [0, 0, 0];
  const rejected: any[] = [];
  const store = (fields) =>
    (backend = { ...fields, version: backend.version + 1, updatedAt: `${+backend.updatedAt + 1}` });

  /** The event changes no argument, and needs no more changes than it says. */
  function apply(event: DocumentEvent) {
    const transition = next(freeze(state), freeze(event), rules);
    const needed = changesNeededBy(event);
    const ofPart = next({ ...state, changes: state.changes.slice(0, needed) }, event, rules).state;
    expect({ ...ofPart, changes: [...ofPart.changes, ...state.changes.slice(needed)] }).toEqual(
      transition.state,
    );
    state = transition.state;
    rejected.push(...(transition.rejected ?? []));
  }

  function push() {
    if (state.changes.length === 0) return;
    apply({ is: 'turn' });
    const [change] = state.changes;
    const sent: any = valueToSend(change);
    if (change.stage.is === 'in-conflict') apply({ is: 'conflict', remote: change.stage.remote, change });
    else if (sent.version !== backend.version + 1) apply({ is: 'conflict', remote: backend, change });
    else apply({ is: 'done', copy: store(sent), change });
  }

  const actions = {
    push,
    edit: () => (state = edited(state, { mine: (lastMine = ++marks) })),
    open: (tab) => (forms[tab] = state.row),
    save: (tab) => (state = written(state, { ...forms[tab], mine: (lastMine = ++marks) }, { writer: tab })),
    elsewhere: () => store({ ...backend, theirs: (lastTheirs = ++marks) }),
    poll: () => apply({ is: 'arrived', copy: backend, isOvertaken: false }),
    coalesce: () => apply({ is: 'coalesced', from: 0, to: Infinity }),
  };
  for (const [step, tab] of steps) actions[step](tab);
  while (state.changes.length) push();
  actions.poll();
  return { state, backend, rejected, lastMine, lastTheirs };
}

const action = fc.constantFrom('push', 'edit', 'open', 'save', 'elsewhere', 'poll', 'coalesce');
const steps = fc.array(fc.tuple(action, fc.nat(1)), { maxLength: 25, size: 'max' });

it.each(['merge', 'server-wins', 'last-write-wins'] as const)(
  'under %s, ends equal to the backend, with the last write there or listed',
  (policy) =>
    fc.assert(
      fc.property(steps, (steps) => {
        const { state, backend, rejected, lastMine, lastTheirs } = run(steps, { ...RULES, policy });
        expect([state.row, state.held]).toEqual([backend, undefined]);
        expect([backend, ...rejected.map(({ value }) => value)].map(({ mine }) => mine)).toContain(lastMine);
        if (policy !== 'last-write-wins') expect(backend.theirs).toBe(lastTheirs);
        if (policy !== 'server-wins') expect(rejected).toEqual([]);
      }),
      { seed: 1, numRuns: 200 },
    ),
);

it.each([mergeFields, mergeDeeply])('replays on any copy just what a change altered', (merge) => {
  const fields = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.nat(2));
  fc.assert(
    fc.property(fields, fields, fields, (base, value, copy) => {
      const [change] = written(stateOf(base), value).changes;
      const replayed: any = replay(change, copy, merge);
      expect(replayed.base).toBe(copy);
      for (const name of 'abc')
        expect(replayed.value[name]).toBe((base[name] === value[name] ? copy : value)[name]);
    }),
    { seed: 1 },
  );
});
