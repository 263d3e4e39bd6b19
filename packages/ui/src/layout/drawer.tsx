import { Dialog } from 'radix-ui';
import { type ReactNode, useState } from 'react';
import { Button } from '../controls/button';

interface DrawerProps {
  title: string;
  note?: ReactNode;
  wide?: boolean;
  onClose(): void;
  children: ReactNode;
}

/** A sheet at the right edge. The page behind stays usable, so the next task is one click away. */
export function Drawer({ title, note, wide, onClose, children }: DrawerProps): ReactNode {
  const [opener] = useState(() => document.activeElement);
  return (
    <Dialog.Root open modal={false} onOpenChange={onClose}>
      <Dialog.Content
        aria-describedby={undefined}
        onOpenAutoFocus={(event) => {
          event.preventDefault();
          (event.currentTarget as HTMLElement).focus();
        }}
        onInteractOutside={(event) => event.preventDefault()}
        onCloseAutoFocus={(event) => {
          event.preventDefault();
          if (opener instanceof HTMLElement && document.activeElement === document.body) {
            opener.focus({ preventScroll: true });
          }
        }}
        className={`fixed inset-y-0 right-0 z-30 flex w-full flex-col overflow-y-auto border-l bg-panel shadow-2xl outline-none ${wide ? 'max-w-4xl' : 'max-w-2xl'}`}
      >
        <div className="sticky top-0 z-10 flex min-h-12 shrink-0 items-center gap-3 border-b bg-panel px-4">
          <Dialog.Title className="wrap-anywhere py-2 font-semibold">{title}</Dialog.Title>
          <span className="mr-auto shrink-0 text-muted">{note}</span>
          <Button variant="ghost" icon="failed" aria-label="Close" onClick={onClose} />
        </div>
        <div className="flex flex-col gap-5 p-4">{children}</div>
      </Dialog.Content>
    </Dialog.Root>
  );
}
