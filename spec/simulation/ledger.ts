import assert from 'node:assert/strict';
import type { RejectedChange } from '../../lib/index.js';

/** A committed local write. Its place in the ledger is its id in the outbox, less one. */
export interface Write {
  document: string;
  isDelete: boolean;
  /** Unique, and carried in the document's field `mark`. */
  mark: number;
  /** The number of the connection that made it, unless that was an upgrade. */
  connection?: number;
  /** The server took it, whether or not its reply arrived. */
  applied?: boolean;
}

/** A change as the network saw it. */
export interface Sent {
  document: string;
  isDelete: boolean;
  mark?: number;
}

/** One device's writes, checked against what its requests really did. */
export function createLedger(device: string) {
  const writes: Write[] = [];
  const positions = new Map<string, number>();
  const inFlight = new Map<string, object>();

  const matches = (sent: Sent) => (write: Write) =>
    write.document === sent.document && (sent.isDelete ? write.isDelete : write.mark === sent.mark);

  return {
    writes,

    /** Checks a request's order. Returns what to call when the client has its answer or gives it up. */
    begin(sent: Sent) {
      const { document } = sent;
      assert.ok(!inFlight.has(document), `${device}: two requests for ${document} overlap`);
      const from = positions.get(document) ?? 0;
      const position = writes.findIndex((write, i) => i >= from && matches(sent)(write));
      assert.ok(position >= 0, `${device}: ${JSON.stringify(sent)} was sent out of order`);
      positions.set(document, position);
      const request = {};
      inFlight.set(document, request);
      return () => inFlight.get(document) === request && inFlight.delete(document);
    },

    /** A frozen tab cannot withdraw its requests, and its successor must not wait for them. */
    abandonRequests: () => inFlight.clear(),

    /** `known` is how many writes there were when the request went out. */
    applied(sent: Sent, known: number) {
      for (const write of writes.slice(0, known).filter(matches(sent))) write.applied = true;
    },

    /** Every write was applied or rejected or, where changes are joined, superseded by one that was. */
    checkNothingLost(rejected: RejectedChange[], joins: boolean) {
      const isSettled = (write: Write, i: number) =>
        write.applied ||
        rejected.some(({ id, value }) => (write.isDelete ? id === i + 1 : value?.mark === write.mark));
      writes.forEach((write, i) => {
        const sameDocument = ({ document }: Write) => document === write.document;
        const superseded = writes.some(
          (later, j) => j > i && sameDocument(later) && (later.isDelete || isSettled(later, j)),
        );
        // A delete that was merged into an earlier change shares its fate, or cancels it if that is a create.
        const cancelled =
          write.isDelete && writes.findLast((w, j) => j < i && sameDocument(w) && !isSettled(w, j));
        const accounted = isSettled(write, i) || (joins && (superseded || cancelled));
        assert.ok(accounted, `${device}: write ${i + 1} was lost: ${JSON.stringify(write)}`);
      });
    },
  };
}

export type Ledger = ReturnType<typeof createLedger>;
