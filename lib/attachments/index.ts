export type { TransferControls } from '../backend/files/app-storage.js';
export { attachmentsIn, type Attachment } from '../protocol/attachment.js';
export { createAttachments } from './create-attachments.js';
export type { Attachments, AttachmentsOptions, Transfer } from './types.js';
