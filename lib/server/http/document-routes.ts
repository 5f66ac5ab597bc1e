import { isInSafeRange } from '../../protocol/exact-numbers.js';
import { readKey, versionInQuery } from '../../protocol/read-change.js';
import { type Answer, invalidBatch, notFound, Refusal } from '../../protocol/refusal.js';
import { isFields } from '../../protocol/values.js';
import type { Operation } from '../../protocol/wire.js';
import { isVisible } from '../access/realms.js';
import { cite, type Limits } from '../limits.js';
import { checkKeyLength, checkStore } from '../names.js';
import { documentTooLarge } from '../writes/change.js';
import { type Json, readJson } from './body.js';
import { type Route, targetOf } from './call.js';
import { readPage } from './page.js';
import { jsonReply, pageReply } from './replies.js';

/** Room in a body for `version`, `updatedAt` and a byte-order mark. */
const BODY_SLACK = 1024;

/** The levels around a value in a batch: the body, its `changes`, and the change. */
const BATCH_LEVELS = 3;

const NO_BODY: Json = { value: undefined, isExact: isInSafeRange };

export const getPage: Route = async (parts, call) => {
  const store = checkStore(targetOf(call).store);
  return pageReply(call.request, await readPage(parts, call.caller, store, call.params));
};

export const getDocument: Route = async ({ storage, limits }, call) => {
  const target = targetOf(call);
  const [store, id] = [checkStore(target.store), target.key!];
  checkKeyLength(readKey(id), limits);
  const row = await storage.get(call.caller.scope, { store, id });
  if (!isVisible(row, call.caller.view)) throw notFound(store, id);
  return jsonReply({ status: 200, body: row.body });
};

export const writeDocument =
  (operation: Operation): Route =>
  async ({ intake, limits }, call) => {
    const { request, platform, caller, params } = call;
    const allowance = { bytes: limits.documentBytes + BODY_SLACK, tooLarge: () => documentTooLarge(limits) };
    const body =
      operation === 'delete' ? NO_BODY : await readJson(request, platform, allowance, limits.nesting);
    const change = {
      operation,
      ...targetOf(call),
      value: body.value,
      version: versionInQuery(params),
      idempotencyKey: request.headers.get('idempotency-key'),
    };
    const [answer] = await intake.write(caller, request, [change], body.isExact);
    return jsonReply(answer);
  };

const batchTooLarge = (limits: Limits, what: string, limit: keyof Limits): Refusal =>
  new Refusal(413, 'batch_too_large', `A batch's ${what} are limited to ${cite(limits, limit)}.`);

const formatResult = ({ status, body, retryAfter }: Answer): string =>
  `{"status":${status},"body":${body}${retryAfter === undefined ? '' : `,"retryAfter":${retryAfter}`}}`;

export const writeBatch: Route = async ({ intake, limits }, { request, platform, caller }) => {
  const allowance = {
    bytes: limits.batchBytes,
    tooLarge: () => batchTooLarge(limits, 'bytes', 'batchBytes'),
  };
  const { value, isExact } = await readJson(request, platform, allowance, limits.nesting + BATCH_LEVELS);
  if (!isFields(value) || !Array.isArray(value.changes)) throw invalidBatch();
  if (value.changes.length > limits.batchChanges) throw batchTooLarge(limits, 'changes', 'batchChanges');
  const answers = await intake.write(caller, request, value.changes, isExact);
  return jsonReply({ status: 200, body: `{"results":[${answers.map(formatResult).join(',')}]}` });
};
