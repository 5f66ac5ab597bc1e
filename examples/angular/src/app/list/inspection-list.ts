import { ChangeDetectionStrategy, Component, inject, signal } from '@angular/core';
import { toObservable, toSignal } from '@angular/core/rxjs-interop';
import { switchMap } from 'rxjs';
import checklist from '../checklist.json';
import { Inspections, type Inspection } from '../data';
import { InspectionForm } from '../form/inspection-form';
import { InspectionRow } from './inspection-row';

function blankInspection(): Inspection {
  const now = new Date();
  return {
    id: crypto.randomUUID(),
    siteId: '',
    title: '',
    // A day is kept as its midnight in UTC, as a date input gives it.
    due: new Date(Date.UTC(now.getFullYear(), now.getMonth(), now.getDate())),
    visited: null,
    notes: '',
    checklist: checklist as Inspection['checklist'],
    photos: [],
  };
}

@Component({
  selector: 'app-inspection-list',
  imports: [InspectionForm, InspectionRow],
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <section class="card">
      <header>
        <h2>By due date</h2>
        <button class="primary" [disabled]="!page()" (click)="edit()">New inspection</button>
      </header>
      @if (page(); as page) {
        <ul class="rows">
          @for (row of page.rows; track row[0].id) {
            <li><app-inspection-row [inspection]="row[0]" [site]="row[1]" (opened)="edit(row[0])" /></li>
          } @empty {
            <li class="placeholder">No inspections yet.</li>
          }
        </ul>
        <nav aria-label="Pages">
          <button [disabled]="page.number === 1" (click)="wanted.set(page.number - 1)">Previous</button>
          <span class="muted">Page {{ page.number }} of {{ page.last }}</span>
          <button [disabled]="page.number === page.last" (click)="wanted.set(page.number + 1)">Next</button>
        </nav>
      } @else {
        <p class="placeholder">Loading inspections…</p>
      }
    </section>
    @if (draft(); as open) {
      <app-inspection-form [draft]="open" (closed)="draft.set(undefined)" />
    }
  `,
})
export class InspectionList {
  private readonly inspections = inject(Inspections);
  protected readonly wanted = signal(1);
  protected readonly page = toSignal(
    toObservable(this.wanted).pipe(switchMap((number) => this.inspections.page$(number))),
  );
  protected readonly draft = signal<Inspection | undefined>(undefined);

  /** The form changes a copy, since a query's documents are shared. */
  protected edit(inspection = blankInspection()): void {
    this.draft.set(structuredClone(inspection));
  }
}
