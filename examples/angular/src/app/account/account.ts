import { isPlatformBrowser } from '@angular/common';
import { computed, inject, Injectable, PLATFORM_ID, signal } from '@angular/core';
import { takeUntilDestroyed } from '@angular/core/rxjs-interop';
import { fromEvent } from 'rxjs';

const KEY = 'inspections-user';

/** Who is signed in, the same in every tab. It stands in for your app's authentication. */
@Injectable({ providedIn: 'root' })
export class Account {
  private readonly inBrowser = isPlatformBrowser(inject(PLATFORM_ID));
  private readonly name = signal<string | undefined>(undefined);

  readonly user = this.name.asReadonly();
  /** False in a page that is rendered on a server, which cannot know. */
  readonly isSignedOut = computed(() => this.inBrowser && !this.user());

  constructor() {
    if (!this.inBrowser) return;
    this.read();
    fromEvent(window, 'storage')
      .pipe(takeUntilDestroyed())
      .subscribe(() => this.read());
  }

  signIn(name: string): void {
    localStorage.setItem(KEY, name);
    this.read();
  }

  signOut(): void {
    localStorage.removeItem(KEY);
    this.read();
  }

  private read(): void {
    this.name.set(localStorage.getItem(KEY) ?? undefined);
  }
}
