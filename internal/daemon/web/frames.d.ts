// The frames of /api/stream and the other answers of the API, for the type checker. The Go files beside this one define them.

interface Signal { name: string; unit: string; min: number | null; max: number | null; safe?: number }
interface Plant { period_s: number; clock: string; sensors: Signal[]; actuators: Signal[]; disturbances?: Signal[]; review: boolean; trace_points: number }
interface Designs { lead: string; detail: string; proposed_id?: string; partial?: boolean }
interface Experiment { number: number; kind: string; time: string; outcome: string; samples: number }
interface Step { values?: Record<string, number>; over?: string; hold?: string; within?: number }
interface Command extends Step { cmd: string; steps?: Step[]; then?: string; sensitivity?: number; controller_id?: string }
interface DaemonEvent extends Partial<Command> { event: string; time: string; fault?: string; reason?: string; advice?: string; experiment?: number; comparison?: string[] }

interface Status {
  name: string;
  mode: string;
  reason: string;
  controller_id: string;
  previous_id?: string;
  proposed_id?: string;
  sensitivity?: number;
  softened?: number;
  setpoints?: Record<string, number>;
  uncertified?: boolean;
  fault?: string;
  warning?: string;
  experiment?: { kind: string; phase: string; ticks: number; total: number; seconds_left?: number; targets?: Record<string, number> };
  manual?: Record<string, number>;
  program?: { step: number; steps: number; phase: string; values?: Record<string, number>; paused?: boolean; waiting?: boolean; within?: number; ticks: number; total: number; seconds_left: number; then: string };
  last_outcome?: DaemonEvent;
}

interface Point {
  ticks: number;
  x: number[] | null;
  u: number[];
  duty?: (number | null)[];
  setpoints: (number | null)[];
  d?: (number | null)[];
}

interface Telemetry extends Point {
  scatter?: number[];
  scatter_s?: number;
  moving?: boolean;
  timing: Record<"late_p50_us" | "late_p99_us" | "step_p50_us" | "step_p99_us" | "missed", number>;
}

interface Frame {
  plant?: Plant;
  status: Status;
  telemetry: Telemetry;
  trace: (Point[] | null)[];
  events?: DaemonEvent[];
}
