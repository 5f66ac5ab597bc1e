import { ChangeDetectionStrategy, Component, inject, signal } from '@angular/core';
import { firstValueFrom } from 'rxjs';
import { injectSynclane } from 'synclane/angular';
import { Modal } from '../modal';
import { Account } from './account';

@Component({
  selector: 'app-sign-out',
  imports: [Modal],
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <button (click)="signOutUnlessUnsent()">Sign out {{ account.user() }}</button>
    @if (unsent(); as count) {
      <dialog appModal aria-labelledby="sign-out-title" (close)="unsent.set(0)">
        <h2 id="sign-out-title">Lose {{ count }} unsent {{ count === 1 ? 'change' : 'changes' }}?</h2>
        <p>Signing out removes all inspections and photos from this device.</p>
        <footer>
          <button (click)="unsent.set(0)">Stay signed in</button>
          <button class="danger" (click)="signOut()">Sign out anyway</button>
        </footer>
      </dialog>
    }
  `,
})
export class SignOut {
  private readonly db = injectSynclane();
  protected readonly account = inject(Account);
  /** What signing out would lose, while the user is asked. */
  protected readonly unsent = signal(0);

  protected async signOutUnlessUnsent(): Promise<void> {
    const { pending } = await firstValueFrom(this.db.status$);
    const rejected = await firstValueFrom(this.db.rejected$);
    this.unsent.set(pending + rejected.length);
    if (this.unsent() === 0) await this.signOut();
  }

  protected async signOut(): Promise<void> {
    // The data goes first, so that a tab that closes halfway leaves none behind for the next user.
    await this.db.reset();
    this.account.signOut();
  }
}
