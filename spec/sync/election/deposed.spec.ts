import { scenario, type Rig } from '../../support/sync-rig.js';

/** The leader freezes with an edit on its way. Another tab pushes that edit and the next, before the first arrives. */
async function overtakeFrozenLeader({ sync, backend, time, sleep, pulled, edit, newTab }: Rig, setUp) {
  await pulled({ id: 1 });
  let frozenUntil = 0;
  const frozen = await newTab({ scheduler: time.schedulerOf(() => frozenUntil) as any, ...setUp.options });
  if (setUp.onpusherror) frozen.sync.onpusherror = setUp.onpusherror;
  backend.latency = (request) => (request === backend.pushes()[0] ? 9000 : 10);
  for (const step of [1, 2]) await edit(1, { step });
  frozen.sync.start();
  await sleep(100);
  frozenUntil = time.now() + 20_000;
  sync.start();
  await sleep(10_000);
  expect(backend.lines()).toEqual(['PUT /items/1 409', 'PUT /items/1 204', 'PUT /items/1 204']);
}

it(
  "a deposed leader does not take its successor's writes for a conflict",
  scenario(async (rig) => {
    const conflict = jest.fn();
    await overtakeFrozenLeader(rig, { options: { conflict } });
    expect(conflict).not.toHaveBeenCalled();
    expect(rig.events.map(({ type }) => type)).not.toContain('conflict');
  }),
);

it(
  'a deposed leader does not ask onpusherror about a change that is settled',
  scenario(async (rig) => {
    const onpusherror = jest.fn();
    await overtakeFrozenLeader(rig, { onpusherror });
    expect(onpusherror).not.toHaveBeenCalled();
  }),
);
