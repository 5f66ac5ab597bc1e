import { isFields, omit } from '../../protocol/values.js';

/** A value without the two fields that the server sets. */
export const ownFields = (value: unknown): unknown =>
  isFields(value) ? omit(value, 'version', 'updatedAt') : value;
