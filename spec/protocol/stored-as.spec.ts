import { isStoredAs } from '../../lib/protocol/stored-as.js';

it.each<[unknown, unknown]>([
  [false, 0],
  [true, '1'],
  [' a ', 'a'],
  ['', null],
  [12.5, '12.50'],
  ['12.5', '12.500000000000000000'],
  ['2030-01-05T10:00:00.123Z', '2030-01-05 10:00:00'],
  ['2030-01-05T10:00:00.000Z', '2030-01-05T11:00:00+01:00'],
  ['2030-01-05', '2030-01-05T00:00:00'],
  [new Date('2030-01-05T10:00:00.123Z'), new Date('2030-01-05T10:00:00Z')],
  [[{ done: false }], [{ done: 0 }]],
])('%j may be stored as %j', (sent, stored) => expect(isStoredAs(sent, stored)).toBe(true));

it.each<[unknown, unknown]>([
  [false, 1],
  [0, null],
  [0, ''],
  ['a', 'A'],
  ['9007199254740993', '9007199254740992'],
  ['2030-01-05T10:00:00Z', '2030-01-05T10:00:01Z'],
  ['2030-01-05', '2030-01-06T00:00:00'],
  [[1], [1, 2]],
  [{}, []],
  [{ a: 1 }, { a: 1, b: 2 }],
])('%j is not stored as %j', (sent, stored) => expect(isStoredAs(sent, stored)).toBe(false));
