import { map, switchMap } from 'rxjs';
import { marbles } from 'rxjs-marbles/jest';
import { fakeSynclane } from '../../../lib/testing/index.js';

const remote = { $attachment: 'roof', type: 'image/png', size: 4 };

it(
  'gives the URL of an added file at once, and of any other when its download ends',
  marbles((m) => {
    const db = fakeSynclane();
    m.cold('--x').subscribe(() => db.pullFile(remote));
    m.cold('----x').subscribe(() => db.close());
    const added$ = db.files.add(new Blob(['a'])).pipe(switchMap(db.files.url$));
    m.expect(added$).toBeObservable('a---|', { a: 'blob:fake/file-1' });
    m.expect(db.files.url$(remote)).toBeObservable('--a-|', { a: 'blob:fake/roof' });
    m.expect(db.files.get(remote).pipe(map(({ type }) => type))).toBeObservable('--(a|)', { a: 'image/png' });
    m.expect(db.files.prefetch([remote])).toBeObservable('--(a|)', { a: undefined });
    m.expect(db.files.prefetch([])).toBeObservable('(a|)', { a: undefined });
  }),
);

it(
  'shows the progress that the test sets, and has no files after a reset',
  marbles((m) => {
    const db = fakeSynclane();
    const transfer = { id: 'roof', direction: 'upload', loaded: 1, total: 4 } as const;
    db.pullFile(remote);
    m.cold('--x').subscribe(() => db.setProgress([transfer]));
    m.cold('----x').subscribe(() => db.reset());
    m.expect(db.files.progress$).toBeObservable('a-b-a', { a: [], b: [transfer] });
    m.expect(db.files.url$(remote), '-----^').toBeObservable('');
  }),
);
