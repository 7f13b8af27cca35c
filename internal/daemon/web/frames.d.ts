// The frames of /api/stream, for the type checker. stream.go defines them.

interface Signal { name: string; unit: string; min: number | null; max: number | null }
interface Plant { period_s: number; clock: string; sensors: Signal[]; actuators: Signal[] }
interface Controller { id: string; method: string; poles: [number, number][] }
interface Step { values?: Record<string, number>; over?: string; hold?: string }
interface Command extends Step { cmd: string; steps?: Step[]; then?: string }
interface DaemonEvent extends Partial<Command> { event: string; time: string; fault?: string; reason?: string; advice?: string }

interface Status {
  name: string;
  mode: string;
  reason: string;
  controller_id: string;
  previous_id?: string;
  uncertified?: boolean;
  fault?: string;
  warning?: string;
  experiment?: { kind: string; phase: string; ticks: number; total: number; seconds_left?: number };
  manual?: Record<string, number>;
  program?: { step: number; steps: number; phase: string; values?: Record<string, number>; paused?: boolean; ticks: number; total: number; seconds_left: number; then: string };
  last_outcome?: DaemonEvent;
}

interface Point {
  ticks: number;
  x: number[] | null;
  u: number[];
  setpoints: (number | null)[];
  running_cost?: number;
  predicted_cost?: number;
  cost_bound?: number;
  gain?: number;
}

interface Telemetry extends Point {
  timing: Record<"late_p50_us" | "late_p99_us" | "step_p50_us" | "step_p99_us" | "missed", number>;
}

interface Frame {
  plant?: Plant;
  status: Status;
  telemetry: Telemetry;
  controller?: Controller;
  points?: Point[];
  events?: DaemonEvent[];
}
