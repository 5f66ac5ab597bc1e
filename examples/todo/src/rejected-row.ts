import type { ErrorBody } from 'synclane/server';
import type { RejectedChange } from 'synclane';
import { sync, type Todo } from './data.js';
import { find, fromTemplate, type Row } from './dom.js';
import { attempt } from './problem.js';

const VERBS = { add: 'add', put: 'change', delete: 'delete' };

export function rejectedRow({ id, operation, value, base, cause }: RejectedChange): Row<RejectedChange> {
  const element = fromTemplate('#rejected-row');
  const todo: Todo | undefined = value ?? base;
  find('.what', element).textContent = `Could not ${VERBS[operation]} “${todo?.title ?? 'a to-do'}”`;
  find('.why', element).textContent = (cause.body as ErrorBody | undefined)?.message ?? cause.message;
  find('.retry', element).onclick = () => attempt(() => sync.retryRejected(id));
  find('.dismiss', element).onclick = () => attempt(() => sync.dismissRejected(id));
  return { element };
}
