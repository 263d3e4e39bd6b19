import { type ReactNode, useId } from 'react';

export interface Choice<T extends string> {
  value: T;
  label: string;
}

interface SegmentedProps<T extends string> {
  label: string;
  choices: readonly Choice<T>[];
  value: T;
  onChange(value: T): void;
}

/** One of a few choices. They are native radio buttons, so the arrow keys work. */
export function Segmented<T extends string>({ label, choices, value, onChange }: SegmentedProps<T>): ReactNode {
  const name = useId();
  return (
    <div role="radiogroup" aria-label={label} className="inline-flex h-7 shrink-0 rounded-md border bg-raised p-px">
      {choices.map((choice) => (
        <label
          key={choice.value}
          className="relative flex items-center whitespace-nowrap rounded-[5px] px-2 font-medium text-muted text-sm hover:text-ink has-checked:bg-panel has-checked:text-ink has-checked:shadow-xs has-focus-visible:outline-2 has-focus-visible:outline-accent"
        >
          <input
            type="radio"
            name={name}
            className="absolute inset-0 size-full cursor-pointer opacity-0"
            checked={choice.value === value}
            onChange={() => onChange(choice.value)}
          />
          {choice.label}
        </label>
      ))}
    </div>
  );
}
