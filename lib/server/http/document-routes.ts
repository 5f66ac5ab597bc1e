import { isInSafeRange } from '../../protocol/exact-numbers.js';
import { readKey, versionInQuery } from '../../protocol/read-change.js';
import { type Answer, invalidBatch, notFound } from '../../protocol/refusal.js';
import { isFields } from '../../protocol/values.js';
import type { Operation } from '../../protocol/wire.js';
import { isVisible } from '../access/realms.js';
import { checkKeyLength, checkStore } from '../names.js';
import { readPage } from '../pages/read-page.js';
import { batchAllowance, documentAllowance, tooManyChanges } from './allowances.js';
import { type Json, readJson } from './body.js';
import { type Route, targetOf } from './call.js';
import { jsonReply, pageReply } from './replies.js';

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
    const body =
      operation === 'delete' ? NO_BODY : await readJson(request, platform, documentAllowance(limits));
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

const formatResult = ({ status, body, retryAfter }: Answer): string =>
  `{"status":${status},"body":${body}${retryAfter === undefined ? '' : `,"retryAfter":${retryAfter}`}}`;

export const writeBatch: Route = async ({ intake, limits }, { request, platform, caller }) => {
  const { value, isExact } = await readJson(request, platform, batchAllowance(limits));
  if (!isFields(value) || !Array.isArray(value.changes)) throw invalidBatch();
  if (value.changes.length > limits.batchChanges) throw tooManyChanges(limits);
  const answers = await intake.write(caller, request, value.changes, isExact);
  return jsonReply({ status: 200, body: `{"results":[${answers.map(formatResult).join(',')}]}` });
};
