import { formatDate } from '@angular/common';
import { ChangeDetectionStrategy, Component, computed, inject, input, output } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { deepMerge } from 'synclane';
import { Inspections, type Clash, type Inspection, type Site } from '../data';
import { Modal } from '../modal';

type Field = { label: string; text: string };

/** An inspection's fields in words, by the paths that `deepMerge` names. */
function fieldsOf(inspection: Inspection, sites: readonly Site[]): Record<string, Field | undefined> {
  const day = (date: Date | null): string => (date ? formatDate(date, 'mediumDate', 'en-US', 'UTC') : '');
  const fields: Record<string, Field> = {
    title: { label: 'Title', text: inspection.title },
    siteId: { label: 'Site', text: sites.find(({ id }) => id === inspection.siteId)?.name ?? '' },
    due: { label: 'Due', text: day(inspection.due) },
    visited: { label: 'Visited', text: day(inspection.visited) },
    notes: { label: 'Notes', text: inspection.notes },
  };
  for (const section of inspection.checklist) {
    for (const { id, label, result } of section.checks) {
      fields[`checklist.${section.id}.checks.${id}.result`] = { label, text: result };
    }
  }
  return fields;
}

@Component({
  selector: 'app-conflict-dialog',
  imports: [Modal],
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <dialog appModal class="conflict" aria-labelledby="conflict-title" (close)="postponed.emit()">
      <h2 id="conflict-title">Someone else changed “{{ clash().theirs.title }}”</h2>
      <p class="muted">Choose for the fields that you both changed. All other edits are kept.</p>
      <table>
        <thead>
          <tr>
            <td></td>
            <th>Mine</th>
            <th>Theirs</th>
          </tr>
        </thead>
        <tbody>
          @for (row of rows(); track $index) {
            <tr>
              <th scope="row">{{ row.label }}</th>
              <td>{{ row.mine || '–' }}</td>
              <td>{{ row.theirs || '–' }}</td>
            </tr>
          }
        </tbody>
      </table>
      <footer>
        <button class="apart" (click)="postponed.emit()">Later</button>
        <button class="primary" (click)="inspections.settle(clash(), 'mine')">Keep mine</button>
        <button class="primary" (click)="inspections.settle(clash(), 'theirs')">Keep theirs</button>
      </footer>
    </dialog>
  `,
})
export class ConflictDialog {
  protected readonly inspections = inject(Inspections);
  private readonly sites = toSignal(this.inspections.sites$, { initialValue: [] });
  readonly clash = input.required<Clash>();
  readonly postponed = output();

  protected readonly rows = computed(() => {
    const { base, mine, theirs } = this.clash();
    const [myFields, theirFields] = [mine, theirs].map((side) => fieldsOf(side, this.sites()));
    return deepMerge({ base, local: mine, remote: theirs }).clashes.map((path) => ({
      label: myFields[path]?.label ?? path,
      mine: myFields[path]?.text,
      theirs: theirFields[path]?.text,
    }));
  });
}
