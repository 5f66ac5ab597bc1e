import { AsyncPipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, effect, inject, untracked } from '@angular/core';
import { injectSynclane } from 'synclane/angular';
import { Account } from './account/account';
import { SignIn } from './account/sign-in';
import { SignOut } from './account/sign-out';
import { Inspections } from './data';
import { InspectionList } from './list/inspection-list';
import { SyncPanel } from './sync/sync-panel';

@Component({
  selector: 'app-root',
  imports: [AsyncPipe, InspectionList, SignIn, SignOut, SyncPanel],
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <header class="top">
      <h1>Field inspections</h1>
      @if (account.user()) {
        <app-sign-out />
      }
    </header>
    @if (account.isSignedOut()) {
      <app-sign-in />
    } @else {
      @if (inspections.offline$ | async) {
        <p class="banner" role="status">Offline. Your changes are safe on this device.</p>
      }
      <main>
        <app-inspection-list />
        <app-sync-panel />
      </main>
    }
  `,
})
export class App {
  private readonly db = injectSynclane();
  protected readonly account = inject(Account);
  protected readonly inspections = inject(Inspections);

  constructor() {
    // Every tab takes part in sync, whichever of them the user signed in with.
    effect(() => {
      const isSignedIn = this.account.user() !== undefined;
      untracked(() => (isSignedIn ? this.db.start() : this.db.stop()));
    });
  }
}
