import { marbles } from 'rxjs-marbles/jest';
import { reread } from '../../lib/db/reread.js';

it(
  'never reads twice at once, and reads once more for all triggers during a read',
  marbles((m) => {
    const read$ = m.cold('   ----(r|)');
    const trigger$ = m.cold('tttt-------t|');
    const expected = '       ----r---r------(r|)';
    m.expect(trigger$.pipe(reread(() => read$))).toBeObservable(expected);
    m.expect(read$).toHaveSubscriptions(['^---!', '4ms ^---!', '11ms ^---!']);
  }),
);

it(
  'ends with the error of a read',
  marbles((m) => {
    m.expect(m.cold('tt---t').pipe(reread(() => m.cold('--#')))).toBeObservable('--#');
  }),
);
