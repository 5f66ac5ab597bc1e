import { catchError, combineLatest, EMPTY, map, shareReplay, switchMap, tap } from 'rxjs';
import { watch, watchAll } from 'synclane';
import { addTodo, db, sync } from './data.js';
import { find, showList } from './dom.js';
import { attempt } from './problem.js';
import { rejectedRow } from './rejected-row.js';
import { showStatus } from './status.js';
import { todoRow } from './todo-row.js';

// Queries fail if the browser drops the database, as when site data is cleared. The status line says so.
const offline$ = watch(db, 'settings', 'offline').pipe(
  map(Boolean),
  catchError(() => EMPTY),
  shareReplay(1),
);
const todos$ = watchAll(db, 'todos', { index: 'createdAt' }).pipe(
  tap((todos) => (find('#empty').hidden = todos.length > 0)),
  catchError(() => EMPTY),
);

// Sync runs while `sync$` is subscribed. The switch is a stored setting, so it holds for all tabs and after a reload.
offline$.pipe(switchMap((offline) => (offline ? EMPTY : sync.sync$))).subscribe();

const offlineSwitch = find<HTMLInputElement>('#offline');
offline$.subscribe((offline) => (offlineSwitch.checked = offline));
offlineSwitch.onchange = () => attempt(() => db.put('settings', offlineSwitch.checked, 'offline'));

showList(find('#todos'), todos$, todoRow);
showList(find('#rejected'), sync.rejected$.pipe(catchError(() => EMPTY)), rejectedRow);
combineLatest([sync.status$, offline$]).subscribe(([status, offline]) => showStatus(status, offline));

const input = find<HTMLInputElement>('#title');
find('#add').onsubmit = async (event) => {
  event.preventDefault();
  const title = input.value.trim();
  input.value = '';
  if (title && !(await attempt(() => addTodo(title)))) input.value ||= title;
};
find<HTMLButtonElement>('#add button').disabled = false;

navigator.serviceWorker?.register('/service-worker.js').catch((error: unknown) => {
  console.warn('The page will not load without a network:', error);
});
