import { Button, capitalise, Notice, NumberField, type NumberRule, parseNumber, TextField } from '@forkline/ui';
import { type ReactNode, useState } from 'react';
import { fieldErrors } from '../data/api';
import { ACT_ONCE, useControl, useReadOnly } from '../data/session';
import { Failure } from './loaded';

interface Submission {
  error: unknown;
  isPending: boolean;
  reset(): void;
}

export interface FieldSpec {
  /** Its path in the procedure's input, by which the runtime names a field that it refuses. */
  path: string;
  label: string;
  /** Shown until something is typed, which then stays whatever becomes of this. */
  initial: string | number | null;
  /** Whose field it is. Two workloads may each have a parameter of one name, and must not share what is typed. */
  owner?: string;
  hint?: string;
  placeholder?: string;
  /** Stands in for the placeholder until something is typed. */
  untouched?: string;
}

/** A field's control, and what it holds. */
export interface Field<T> {
  control: ReactNode;
  value: T;
}

interface TypedField<T> extends Field<T> {
  /** Whether the user has changed it. */
  isTyped: boolean;
}

export interface Fields {
  submission: Submission;
  number(spec: FieldSpec & NumberRule & { optional: true }): TypedField<number | undefined>;
  /** The value is NaN while the field is wrong, and then the form is not submitted. */
  number(spec: FieldSpec & NumberRule): TypedField<number>;
  text(spec: FieldSpec, check?: (text: string) => string | undefined): Field<string>;
}

/** Keeps what was typed in a form's fields, and puts each refusal beside the field that it is about. */
export function useFields(submission: Submission): Fields {
  const [typed, setTyped] = useState<Record<string, string>>({});
  const refusals = fieldErrors(submission.error);

  const keyOf = ({ owner, path, label }: FieldSpec): string => `${owner} ${path} ${label}`;
  const bind = (spec: FieldSpec): Parameters<typeof TextField>[0] => {
    const { path, label, initial, hint, placeholder } = spec;
    const key = keyOf(spec);
    return {
      label,
      hint,
      placeholder: (key in typed ? undefined : spec.untouched) ?? placeholder,
      value: typed[key] ?? initial?.toLocaleString('en-US', { maximumFractionDigits: 6 }) ?? '',
      error: refusals[path] && capitalise(refusals[path]),
      onChange: (text) => setTyped({ ...typed, [key]: text }),
    };
  };
  return {
    submission,
    number(spec: FieldSpec & NumberRule): TypedField<number> {
      const props = bind(spec);
      const { value, error } = parseNumber(props.value, spec);
      return {
        control: <NumberField key={spec.path} {...props} rule={spec} />,
        value: (error ? Number.NaN : value) as number,
        isTyped: keyOf(spec) in typed,
      };
    },
    text(spec, check): Field<string> {
      const props = bind(spec);
      const value = props.value.trim();
      return { control: <TextField key={spec.path} {...props} error={check?.(value) ?? props.error} />, value };
    },
  };
}

interface FormProps {
  fields: Fields;
  /** The processes that it acts on. Default: those on show. */
  process?: string | readonly string[];
  action: string;
  /** A few words beside the button. */
  note?: ReactNode;
  onSubmit(): void;
  children: ReactNode;
}

export function Form({ fields: { submission }, process, action, note, onSubmit, children }: FormProps): ReactNode {
  const readOnly = useReadOnly(process);
  const control = useControl(process);
  return (
    <form
      className="flex flex-col gap-3"
      onKeyDown={ACT_ONCE.onKeyDown}
      onChange={() => submission.error && submission.reset()}
      onSubmit={(event) => {
        event.preventDefault();
        const wrong = event.currentTarget.querySelector<HTMLElement>('[aria-invalid=true]');
        if (wrong) wrong.focus();
        else if (!submission.isPending) onSubmit();
      }}
    >
      {readOnly && <Notice level="info" title={readOnly} />}
      <fieldset
        disabled={readOnly !== undefined}
        className="grid min-w-0 grid-cols-[repeat(auto-fill,minmax(9.5rem,1fr))] gap-3"
      >
        {children}
      </fieldset>
      {/* A refusal that a field is showing need not be said twice. */}
      <div className="empty:hidden [fieldset:has([aria-invalid=true])+&]:hidden">
        <Failure error={submission.error} />
      </div>
      <div className="flex items-center gap-3">
        <Button type="submit" variant="primary" {...control}>
          {action}
        </Button>
        <p className="text-muted text-sm">{note}</p>
      </div>
    </form>
  );
}
