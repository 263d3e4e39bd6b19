export { FlameGraph, type FlameNode } from './charts/flame-graph';
export { HeatMap } from './charts/heat-map';
export { type Bucket, Histogram } from './charts/histogram';
export { StealMatrix } from './charts/steal-matrix';
export { type Mark, type Series, TimeChart } from './charts/time-chart';
export type { TimeRange } from './charts/time-ticks';
export { Timeline } from './charts/timeline';
export { type Lane, pan, zoom } from './charts/timeline-layout';
export { Waterfall, type WaterfallRow } from './charts/waterfall';
export { Button } from './controls/button';
export { Checkbox, NumberField, Select, SelectField, TextField } from './controls/fields';
export { type Choice, Segmented } from './controls/segmented';
export { TimeField } from './controls/time-field';
export { Call, type CallSite, CallStack } from './diagnostics/call-stack';
export { ErrorChain } from './diagnostics/error-chain';
export { Drawer } from './layout/drawer';
export {
  Facts,
  Figures,
  Meter,
  SplitBar,
  Stat,
  StateBar,
  StateCountList,
  type StateCounts,
  StateLabel,
  Stats,
  Swatch,
  Tag,
} from './layout/figures';
export { Empty, type Level, LevelIcon, Notice } from './layout/notice';
export { Panel, Section } from './layout/panel';
export type { Column } from './tables/column';
export { DataTable } from './tables/data-table';
export { VirtualTable } from './tables/virtual-table';
export * from './text/format';
export { type NumberRule, parseNumber } from './text/parse-number';
export { Icon, type IconName } from './theme/icon';
export { type Tone, toneOfName, useTheme } from './theme/palette';
