import { ChangeDetectionStrategy, Component, input } from '@angular/core';
import { rxResource } from '@angular/core/rxjs-interop';
import { injectSynclane } from 'synclane/angular';
import type { Attachment } from 'synclane/attachments';

@Component({
  selector: 'app-photo',
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    @if (url.hasValue()) {
      <img [src]="url.value()" [alt]="photo().name ?? 'Photo'" />
    } @else {
      <span class="muted">{{ url.error() ? 'Not available' : 'Not on this device yet' }}</span>
    }
  `,
})
export class Photo {
  private readonly files = injectSynclane().files;
  readonly photo = input.required<Attachment>();
  protected readonly url = rxResource({
    params: this.photo,
    stream: ({ params }) => this.files.url$(params),
  });
}
