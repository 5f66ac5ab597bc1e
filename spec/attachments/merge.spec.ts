import { attachmentsIn } from '../../lib/attachments/index.js';
import { deepMerge } from '../../lib/index.js';

const file = ($attachment: string, more = {}) => ({ $attachment, type: 'image/png', size: 1, ...more });

it('never mixes the references of two files', () => {
  const [base, local] = [{ photo: file('a') }, { photo: file('b') }];
  for (const photo of [file('c', { size: 2, url: '/c' }), file('a', { url: '/a' }), { note: 'none' }]) {
    expect(deepMerge<any>({ base, local, remote: { photo } })).toEqual({ value: local, clashes: ['photo'] });
  }
});

it('merges the fields of one file, and lists by file', () => {
  const base = { photos: [file('a'), file('b')] };
  const local = { photos: [file('a', { name: 'Roof' }), file('b'), file('c')] };
  const remote = { photos: [file('d'), file('a', { id: 7 })] };
  expect(deepMerge({ base, local, remote })).toEqual({
    value: { photos: [file('d'), file('a', { id: 7, name: 'Roof' }), file('c')] },
    clashes: [],
  });
});

it('finds references at any depth, also in a cycle', () => {
  const value: any = { a: [[file('a')]], b: new Set([file('b')]), c: { $attachment: 1 }, d: null };
  value.self = value;
  expect(attachmentsIn(value)).toEqual([file('b'), file('a')]);
});
