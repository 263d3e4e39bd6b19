import { type ComponentProps, type ReactNode, useId } from 'react';
import { type NumberRule, parseNumber } from '../text/parse-number';
import { Icon } from '../theme/icon';
import type { Choice } from './segmented';

const CONTROL =
  'h-8 w-full min-w-0 rounded-md border border-edge bg-panel px-2 placeholder:text-muted/80 disabled:opacity-50 aria-invalid:border-bad';

interface FieldProps<T extends string = string> {
  label: string;
  value: T;
  onChange: (value: NoInfer<T>) => void;
  /** For a bar: lower, and with its label for screen readers alone. */
  bare?: boolean;
  hint?: string;
  error?: string;
}

interface FrameProps extends Pick<FieldProps, 'label' | 'bare' | 'hint' | 'error'> {
  children(wiring: ComponentProps<'input'> & ComponentProps<'select'>): ReactNode;
}

function Frame({ label, bare, hint, error, children }: FrameProps): ReactNode {
  const id = useId();
  const note = error ?? hint;
  return (
    <div className={`flex min-w-0 flex-col gap-1 ${bare ? 'text-sm [&_input]:h-7' : ''}`}>
      <label htmlFor={id} className={bare ? 'sr-only' : 'font-medium text-muted text-sm'}>
        {label}
      </label>
      {children({ id, className: CONTROL, 'aria-invalid': !!error, 'aria-describedby': note && `${id}-note` })}
      {note && (
        <p id={`${id}-note`} role={error && 'alert'} className={`text-sm ${error ? 'text-bad' : 'text-muted'}`}>
          {note}
        </p>
      )}
    </div>
  );
}

interface TextFieldProps extends FieldProps, Pick<ComponentProps<'input'>, 'onBlur' | 'onKeyDown'> {
  type?: 'text' | 'search' | 'password';
  placeholder?: string;
  unit?: string;
  inputMode?: 'decimal';
}

export function TextField({ label, bare, hint, error, onChange, unit, ...input }: TextFieldProps): ReactNode {
  return (
    <Frame label={label} bare={bare} hint={hint} error={error}>
      {(wiring) => (
        <div className="relative">
          <input
            {...wiring}
            {...input}
            autoComplete={input.type === 'password' ? 'current-password' : 'off'}
            autoCapitalize="off"
            spellCheck={false}
            style={unit ? { paddingRight: `${unit.length + 2}ch` } : undefined}
            onChange={(event) => onChange(event.target.value)}
          />
          {unit && <span className="pointer-events-none absolute top-1.5 right-2 text-muted">{unit}</span>}
        </div>
      )}
    </Frame>
  );
}

interface NumberFieldProps extends FieldProps {
  rule: NumberRule;
  placeholder?: string;
}

/** Holds the text as typed. Its owner reads that with `parseNumber` and the same rule. */
export function NumberField({ rule, error, ...field }: NumberFieldProps): ReactNode {
  return (
    <TextField {...field} inputMode="decimal" unit={rule.unit} error={error ?? parseNumber(field.value, rule).error} />
  );
}

interface SelectProps<T extends string> extends Omit<ComponentProps<'select'>, 'onChange'> {
  choices: readonly Choice<T>[];
  value: T;
  onChange: (value: NoInfer<T>) => void;
}

/** A list to choose from, with no visible label. */
export function Select<T extends string>({ choices, value, onChange, ...wiring }: SelectProps<T>): ReactNode {
  // A value from the URL may name something that is gone; the field must still show what is in force.
  const shown = choices.some((choice) => choice.value === value) ? choices : [...choices, { value, label: value }];
  return (
    <div className="relative min-w-0">
      <select
        {...wiring}
        className={`${CONTROL} appearance-none truncate pr-7`}
        value={value}
        onChange={(event) => onChange(event.target.value as T)}
      >
        {shown.map((choice) => (
          <option key={choice.value} value={choice.value}>
            {choice.label}
          </option>
        ))}
      </select>
      <span className="pointer-events-none absolute top-2.25 right-2 text-muted">
        <Icon name="down" />
      </span>
    </div>
  );
}

export function SelectField<T extends string>({
  choices,
  value,
  onChange,
  ...frame
}: FieldProps<T> & { choices: readonly Choice<T>[] }): ReactNode {
  return (
    <Frame {...frame}>{(wiring) => <Select {...wiring} choices={choices} value={value} onChange={onChange} />}</Frame>
  );
}

export function Checkbox({
  label,
  checked,
  onChange,
}: {
  label: string;
  checked: boolean;
  onChange(checked: boolean): void;
}): ReactNode {
  return (
    <label className="flex cursor-pointer items-center gap-1.5 text-muted text-sm">
      <input
        type="checkbox"
        className="size-3.5 accent-accent"
        checked={checked}
        onChange={(event) => onChange(event.target.checked)}
      />
      {label}
    </label>
  );
}
