import type { ComponentProps, ReactNode } from 'react';
import { Icon, type IconName } from '../theme/icon';

const VARIANTS = {
  plain: 'border-edge bg-panel enabled:hover:bg-raised aria-pressed:border-accent aria-pressed:text-accent',
  primary: 'border-accent bg-accent text-on-accent enabled:hover:opacity-90',
  danger: 'border-edge bg-panel text-bad enabled:hover:border-bad',
  ghost: 'border-transparent text-muted enabled:hover:bg-raised enabled:hover:text-ink',
};

interface ButtonProps extends Omit<ComponentProps<'button'>, 'className'> {
  variant?: keyof typeof VARIANTS;
  icon?: IconName;
}

export function Button({ variant = 'plain', icon, children, ...props }: ButtonProps): ReactNode {
  return (
    <button
      type="button"
      title={props['aria-label']}
      {...props}
      className={`inline-flex h-7 shrink-0 items-center justify-center gap-1.5 whitespace-nowrap rounded-md border font-medium text-sm disabled:opacity-45 ${children ? 'px-2.5' : 'w-7'} ${VARIANTS[variant]}`}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}
