export type { TransferControls, UploadControls } from '../backend/files/app-storage.js';
export type { Owner } from '../backend/files/file-sync.js';
export { attachmentsIn, type Attachment } from '../protocol/attachment.js';
export { createAttachments } from './create-attachments.js';
export type { Attachments, AttachmentsOptions, Transfer } from './types.js';
