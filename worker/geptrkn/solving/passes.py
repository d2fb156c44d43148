"""One pass of the stepper over a batch: its buffers, and the errands that the stepper sends Python on."""

import math

import numpy as np

from geptrkn.integrate import layout
from geptrkn.integrate.layout import Command, Status
from geptrkn.model.rounding import rounding_noise
from geptrkn.solving.batch import Batch
from geptrkn.solving.diagnosis import diagnose
from geptrkn.solving.effort import Effort
from geptrkn.solving.goal import CHECK_STEP, Goal
from geptrkn.solving.stiffness import StiffnessWatch
from geptrkn.solving.tables import address_of
from geptrkn.solving.workspace import Workspace
from geptrkn_common.errors import SolveFailed, TimeLimit
from geptrkn_common.result import Array

_NOISE_MARGIN = 4.0
_LEEWAY, _MOST_ROWS_TO_FORECAST = 5, 6
_NO_HORIZONS = np.full((1, 2), np.inf)


class Pass:
    """After `complete`, it holds the results: `samples[member, sample, column]`, `reports` and `records`."""

    def __init__(self, batch: Batch, goal: Goal, workspace: Workspace, effort: Effort) -> None:
        self.batch, self.goal, self.workspace, self.effort = batch, goal, workspace, effort
        self.failures: dict[int, SolveFailed] = {}
        self.last_states: dict[int, Array] = {}
        """Of the members that failed."""
        self.may_hand_over = False
        """Whether to give up on a stiff member as soon as it is found to be so."""
        self._stiffness: StiffnessWatch | None = None
        model, run = workspace.model, workspace.run
        self.times = np.empty(min(1024, 2 + 2**20 // model.width)) if goal.times is None else goal.times
        self.samples = np.empty((batch.members, len(self.times), model.width))
        self.reports = np.zeros((batch.members, layout.REPORT_HEAD + 2 * len(model.states)))
        run.records_a_step = run.events and 2 * run.events + min(64, 2**20 // model.width)
        self.records = self._records = np.empty((2 * run.records_a_step, layout.RECORD_HEAD + model.width))
        self._set_members()
        self._set_control()
        self._set_buffers()

    def complete(self) -> None:
        effort, workspace = self.effort, self.workspace
        workspace.run.member = workspace.run.is_open = workspace.run.recorded = 0
        effort.equip(workspace, self.batch.compiled)
        try:
            if effort.threads > 1:
                with workspace.team(effort.threads):
                    self._run_members()
            else:
                self._run_members()
        finally:
            self.records = self._records[: workspace.run.recorded]

    def _run_members(self) -> None:
        while (status := self._command(Command.RUN)) != Status.FINISHED:
            self._attend_to(status)

    def _command(self, command: Command) -> int:
        run, effort = self.workspace.run, self.effort
        run.calls, run.pause_at = effort.calls, effort.next_pause(self.workspace.model)
        status = self.workspace.command(command)
        effort.calls = run.calls
        return status

    def _attend_to(self, status: int) -> None:
        """Do what the stepper asked for, or close its member as failed."""
        if status == Status.FULL:
            self._make_room()
        elif status == Status.WANTS_NOISE:
            self._measure_noise()
        elif status == Status.CRAWLING:
            self._stiffness = self._stiffness or StiffnessWatch(
                self.batch, self.goal, self.workspace, self.effort
            )
            if failure := self._stiffness.look(self.may_hand_over):
                self._fail(failure)
        elif status >= Status.STEP_TOO_SMALL:
            self._fail(diagnose(Status(status), self.batch, self.goal, self.workspace))
        self._pause()

    def _pause(self) -> None:
        run, effort = self.workspace.run, self.effort
        within = (run.t - run.start) / (run.end - run.start) if run.is_open else 0.0
        effort.note_progress((run.member + within) / self.batch.members, self.workspace, self.batch.compiled)
        if effort.seconds_left() < 0 and run.member < self.batch.members:
            raise self._out_of_time()

    def _out_of_time(self) -> TimeLimit:
        run, name = self.workspace.run, self.batch.problem.system.independent
        if not run.is_open:
            return self.effort.out_of_time("between two members")
        t = float(self.batch.user_time(run.t))
        failure = self.effort.out_of_time(f"at {name} = {t:.9g}, after {run.steps:,} steps")
        self._fail(failure)
        return failure

    def _fail(self, failure: SolveFailed) -> None:
        run = self.workspace.run
        failure.t = float(self.batch.user_time(run.t))
        self.failures[run.member] = failure
        self.last_states[run.member] = self.workspace.state()
        self.workspace.command(Command.CLOSE_MEMBER)

    def _set_members(self) -> None:
        run, batch, goal = self.workspace.run, self.batch, self.goal
        run.members, run.direction = batch.members, batch.direction
        run.start = batch.direction * (batch.problem.start - batch.origin)
        run.constants, run.constants_stride = _table(batch.constants)
        run.initial, run.initial_stride = _table(batch.initial)
        run.stops, run.stops_stride = _table(batch.stops)
        # A fixed step is the user's choice. The check still sees what it steps over.
        horizons = _NO_HORIZONS if goal.step and not goal.is_check else batch.horizons
        run.horizons, run.horizons_stride = _table(horizons)
        run.ends, run.reports = address_of(goal.ends), address_of(self.reports)
        if run.events:
            run.event_table = address_of(self.workspace.event_tables[goal.is_check])

    def _set_control(self) -> None:
        run, goal = self.workspace.run, self.goal
        self.workspace.use_method(goal.tables)
        self.rtols = np.maximum(0.0 * goal.ends if goal.step else goal.tolerances, goal.least_tolerance)
        run.rtols = address_of(self.rtols)
        self.workspace.arrays["atols"][:] = goal.atols or 0.0
        run.reference = 0 if goal.atols else run.peak
        run.paper_control, run.fineness = goal.paper_control, CHECK_STEP if goal.is_check else 1.0
        run.fixed_step, run.first_step, run.max_step = goal.step, goal.first_step, goal.max_step
        run.grace = 1e-3 if goal.follows_steps else 1e-12
        # A forecast saves a wait that only a light step feels, at the price of a few more steps.
        run.leeway = _LEEWAY if run.rows <= _MOST_ROWS_TO_FORECAST else -1
        # An implicit step costs as much as hundreds of ours, less so the larger the system.
        run.slow_pace = min(3e-3, 1e-4 * math.sqrt(run.rows))
        run.many_steps = max(1e4, 1e5 / run.rows)

    def _set_buffers(self) -> None:
        run = self.workspace.run
        run.every_step = self.goal.times is None
        run.sample_times, run.sample_room = address_of(self.times), len(self.times)
        run.samples = address_of(self.samples)
        run.record_room = len(self._records)
        if run.events:
            run.records = address_of(self._records)

    def _make_room(self) -> None:
        run, limits = self.workspace.run, self.effort.supervision.limits
        most_rows = limits.max_returned_numbers // (run.width + 1) + 1
        if run.every_step and run.next_sample == len(self.times):
            remedy = 'Give a count as samples in place of "steps", or loosen the tolerance.'
            limits.check("max_returned_numbers", (run.width + 1) * run.next_sample, "sampled numbers", remedy)
            self.times = np.resize(self.times, min(2 * len(self.times), most_rows))
            self.samples = np.resize(self.samples, (1, len(self.times), run.width))
        else:
            remedy = "Shorten t_span, or make the events rarer."
            limits.check("max_returned_numbers", (run.width + 1) * run.recorded, "numbers in events", remedy)
            rows = min(2 * len(self._records), most_rows + run.records_a_step)
            self._records = np.resize(self._records, (rows, self._records.shape[1]))
        self._set_buffers()

    def _measure_noise(self) -> None:
        """Allow each row the error that rounding in its F causes, where that is worth a mention."""
        workspace, run = self.workspace, self.workspace.run
        workspace.derivative(run.t, workspace.state())
        noise = rounding_noise(workspace.model, workspace.arrays["block"])
        noise *= _NOISE_MARGIN * self.goal.tables.noise_gain
        allowed = (workspace.arrays["limits"] + run.rtol * workspace.reference_sizes()).reshape(
            -1, layout.ROW
        )
        matters = (noise[:, None] * (run.h * run.h, run.h) / _NOISE_MARGIN > allowed).any(axis=1)
        workspace.arrays["noise"][:] = np.repeat(np.where(matters, noise, 0.0), layout.ROW)
        run.has_noise = bool(matters.any())
        if run.has_noise:
            run.noise_due = run.steps + run.steps // 4  # An allowance must not outlive its cause for long.


def _table(table: Array) -> tuple[int, int]:
    return address_of(table), table.shape[1] if len(table) > 1 else 0
