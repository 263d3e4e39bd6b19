import { type ReactNode, useState } from 'react';
import { formatTimestamp } from '../text/format';
import { parseTime } from '../text/parse-time';
import { TextField } from './fields';

interface TimeFieldProps {
  label: string;
  bare?: boolean;
  placeholder?: string;
  value: number | undefined;
  /** What "2 h ago" counts from. */
  now(): number;
  /** Why a time will not do, if it will not. */
  problemWith?(value: number): string | undefined;
  onChange(value: number | undefined): void;
}

/** Takes a time in any common spelling, on Enter or on leaving, and then shows how it was understood. */
export function TimeField({ value, now, problemWith, onChange, ...field }: TimeFieldProps): ReactNode {
  const [draft, setDraft] = useState<{ text: string; error?: string }>();
  const commit = (): void => {
    if (!draft) return;
    const parsed = parseTime(draft.text, now());
    const error = parsed.value === undefined ? parsed.error : problemWith?.(parsed.value);
    setDraft(error ? { ...draft, error } : undefined);
    if (!error) onChange(parsed.value);
  };
  return (
    <TextField
      {...field}
      value={draft?.text ?? (value === undefined ? '' : formatTimestamp(value))}
      error={draft?.error}
      onChange={(text) => setDraft({ text })}
      onBlur={commit}
      onKeyDown={({ key }) => (key === 'Enter' ? commit() : key === 'Escape' && setDraft(undefined))}
    />
  );
}
