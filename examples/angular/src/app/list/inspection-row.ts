import { DatePipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, computed, input, output } from '@angular/core';
import { toObservable, toSignal } from '@angular/core/rxjs-interop';
import { switchMap } from 'rxjs';
import { injectSynclane } from 'synclane/angular';
import type { Inspection, Site, Stores } from '../data';

@Component({
  selector: 'app-inspection-row',
  imports: [DatePipe],
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <button class="row" (click)="opened.emit()">
      <time>
        {{ inspection().due | date: 'MMM d' : 'UTC' }}
        <small class="muted">{{ inspection().due | date: 'y' : 'UTC' }}</small>
      </time>
      <span class="what">
        <strong>{{ inspection().title }}</strong>
        <span class="muted site">{{ site()?.name }}, {{ site()?.town }}</span>
      </span>
      <span class="tags">
        @if (isPending()) {
          <span class="tag waiting">Not sent</span>
        }
        @if (checks().failed; as failed) {
          <span class="tag fail">{{ failed }} failed</span>
        }
        <span class="tag" [class.pass]="checks().done === checks().all"
          >{{ checks().done }}/{{ checks().all }}</span
        >
      </span>
    </button>
  `,
})
export class InspectionRow {
  private readonly db = injectSynclane<Stores>();
  readonly inspection = input.required<Inspection>();
  readonly site = input<Site>();
  readonly opened = output();

  protected readonly isPending = toSignal(
    toObservable(computed(() => this.inspection().id)).pipe(
      switchMap((id) => this.db.pending$('inspections', id)),
    ),
  );

  protected readonly checks = computed(() => {
    const results = this.inspection().checklist.flatMap(({ checks }) => checks.map(({ result }) => result));
    return {
      all: results.length,
      done: results.filter((result) => result !== 'open').length,
      failed: results.filter((result) => result === 'fail').length,
    };
  });
}
