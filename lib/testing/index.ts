export type { Expiry } from './backend/crud/admission.js';
export type { CrudOptions } from './backend/crud/tables.js';
export type { Call, CallMatch, Failure, FailureOptions } from './backend/faults.js';
export {
  createMemoryBackend,
  type MemoryBackend,
  type MemoryBackendOptions,
} from './backend/memory-backend.js';
export type { FakeAnswers, FakeControls, FakeSynclane, FakeSynclaneOf } from './fake/types.js';
export { fakeSynclane } from './fake/fake-synclane.js';
export type { FakeRows, FakeStore, FakeStores } from './fake/definitions.js';
