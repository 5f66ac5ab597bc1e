import { AsyncPipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, inject } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { injectSyncStatus } from 'synclane/angular';
import { TodoService } from './todo.service';

@Component({
  selector: 'app-root',
  imports: [AsyncPipe],
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <h1>To-dos</h1>
    <input #title aria-label="New to-do" placeholder="What needs doing?" (keydown.enter)="add(title)" />
    <ul>
      @for (todo of service.todos$ | async; track todo.id) {
        <li>
          <label
            ><input type="checkbox" [checked]="todo.done" (change)="service.toggle(todo.id)" />{{
              todo.title
            }}</label
          >
          <button (click)="service.remove(todo.id)">Delete</button>
        </li>
      }
    </ul>
    <footer>{{ remaining() }} left, {{ status()?.pending ?? 0 }} to push</footer>
    @if (service.offline$ | async) {
      <p role="status">Offline. Your changes are safe on this device.</p>
    }
  `,
  styles: `
    :host {
      display: block;
      max-width: 28rem;
      margin: 3rem auto;
      font: 1rem/1.5 system-ui;
    }
    ul {
      padding: 0;
    }
    li {
      display: flex;
      justify-content: space-between;
      margin: 0.5rem 0;
    }
  `,
})
export class App {
  protected readonly service = inject(TodoService);
  protected readonly remaining = toSignal(this.service.remaining$, { initialValue: 0 });
  protected readonly status = injectSyncStatus();

  protected add(input: HTMLInputElement): void {
    if (input.value.trim()) this.service.add(input.value.trim());
    input.value = '';
  }
}
