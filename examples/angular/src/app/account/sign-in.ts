import { ChangeDetectionStrategy, Component, inject } from '@angular/core';
import { Account } from './account';

@Component({
  selector: 'app-sign-in',
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <section class="card sign-in">
      <h2>Who is inspecting today?</h2>
      <p class="muted">This example asks for no password. Use a second browser as a second device.</p>
      <button class="primary" (click)="account.signIn('Ada')">Ada, supervisor</button>
      <button class="primary" (click)="account.signIn('Ben')">Ben, inspector</button>
    </section>
  `,
})
export class SignIn {
  protected readonly account = inject(Account);
}
