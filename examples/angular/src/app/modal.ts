import { afterNextRender, Directive, ElementRef, inject, type OnDestroy } from '@angular/core';

/** Shows a `<dialog>` for as long as it is in the page. The browser keeps the focus in it, and closes it on Escape. */
@Directive({ selector: 'dialog[appModal]' })
export class Modal implements OnDestroy {
  private readonly dialog = inject<ElementRef<HTMLDialogElement>>(ElementRef).nativeElement;
  private readonly opener = document.activeElement as HTMLElement | null;

  constructor() {
    afterNextRender(() => this.dialog.showModal());
  }

  ngOnDestroy(): void {
    this.dialog.close();
    this.opener?.focus();
  }
}
