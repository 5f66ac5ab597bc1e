import { AsyncPipe } from '@angular/common';
import {
  ChangeDetectionStrategy,
  Component,
  inject,
  input,
  linkedSignal,
  output,
  signal,
} from '@angular/core';
import { FormsModule } from '@angular/forms';
import { injectSynclane } from 'synclane/angular';
import type { Attachment } from 'synclane/attachments';
import { Inspections, type Inspection, type Stores } from '../data';
import { Modal } from '../modal';
import { Photo } from './photo';

@Component({
  selector: 'app-inspection-form',
  imports: [AsyncPipe, FormsModule, Modal, Photo],
  changeDetection: ChangeDetectionStrategy.OnPush,
  templateUrl: './inspection-form.html',
})
export class InspectionForm {
  private readonly db = injectSynclane<Stores>();
  protected readonly inspections = inject(Inspections);
  /** The form's own copy, which its fields change in place. */
  readonly draft = input.required<Inspection>();
  readonly closed = output();

  protected readonly results = ['open', 'pass', 'fail'] as const;
  protected readonly photos = linkedSignal(() => this.draft().photos);
  protected readonly problem = signal('');
  /** While a write is under way, so that no photo is left out and nothing is saved twice. */
  protected readonly isBusy = signal(false);

  protected addPhotos(picker: HTMLInputElement): Promise<void> {
    const picked = Array.from(picker.files ?? []);
    picker.value = '';
    return this.attempt(async () => {
      const added = await Promise.all(picked.map((file) => this.db.files.add(file)));
      this.photos.update((photos) => [...photos, ...added]);
    });
  }

  protected removePhoto(photo: Attachment): void {
    this.photos.update((photos) => photos.filter((other) => other !== photo));
  }

  protected save(dates: Pick<Inspection, 'due' | 'visited'>): Promise<void> {
    return this.attempt(async () => {
      await this.inspections.save({ ...this.draft(), ...dates, photos: this.photos() });
      this.closed.emit();
    });
  }

  protected remove(): Promise<void> {
    return this.attempt(async () => {
      if (!confirm(`Delete “${this.draft().title}” for everyone?`)) return;
      await this.db.delete('inspections', this.draft().id);
      this.closed.emit();
    });
  }

  /** A write on the device can fail too, as on a full disk. The form then stays open. */
  private async attempt(write: () => Promise<void>): Promise<void> {
    this.problem.set('');
    this.isBusy.set(true);
    try {
      await write();
    } catch (error) {
      this.problem.set(`That was not saved. ${error}`);
    } finally {
      this.isBusy.set(false);
    }
  }
}
