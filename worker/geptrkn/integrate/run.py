"""Everything that the stepper knows, in one struct, so that it can return to Python and resume.

Times in it always increase: they are the direction times local time.
"""

from geptrkn.integrate.machine.memory import Doubles, Integers, ctypes_form


class Run:
    # The model.
    rows: int
    width: int
    """Numbers in a sample."""
    slots: Integers
    """The slot of each of those."""
    names: int
    name_columns: Integers
    """Where each named state begins in a sample, and the last one ends."""
    peak: int
    """From a slot of the state to the largest magnitude that it has had."""
    halves_read: int
    block: Doubles
    constants_offset: int
    constants_size: int
    modes_size: int
    events: int
    event_table: Integers
    reset_slots: Integers
    watchers: int
    rhs: int
    """A program's address; `watch`, `decide` and `reset` are the others."""
    watch: int
    decide: int
    reset: int
    rhs_phases: int
    watch_phases: int
    decide_phases: int
    reset_phases: int

    # The method.
    stages: int
    reach: float
    """How far the stages go, in steps; at least 1."""
    look_back: float
    method_basis: Doubles
    start_basis: Doubles
    """Gauss nodes over the reach, so that the next step is predicted as well as any other."""
    finish_basis: Doubles
    """Gauss nodes within the step."""
    ratios: Doubles
    ratio_weights: Doubles
    window_tables: Doubles

    # The control.
    fixed_step: float
    first_step: float
    max_step: float
    paper_control: int
    """Whether `rtol` is the paper's TOL. Collocation steps still take it as relative."""
    atols: Doubles
    reference: int
    """From a slot to the magnitude that rtol applies to: its peak, or 0 for the value itself."""
    gain: int
    bias: int
    leeway: int
    """How far the forecast step ratio may be from the one wanted."""
    fineness: float
    """Below 1 in a pass that checks another. It scales the step sizes that the tolerance does not set."""
    slow_pace: float
    many_steps: float

    # The members. Each table has a row for each, `stride` apart, or a stride of 0.
    members: int
    member: int
    is_open: int
    direction: float
    start: float
    constants: Doubles
    constants_stride: int
    initial: Doubles
    initial_stride: int
    rtols: Doubles
    ends: Doubles
    stops: Doubles
    """Times to step onto, then infinity."""
    stops_stride: int
    horizons: Doubles
    """Pairs: until the first time, no step may look past the second."""
    horizons_stride: int

    # What they give.
    sample_times: Doubles
    sample_room: int
    every_step: int
    grace: float
    """The part of a step after an event in which a sample still counts as before it."""
    samples: Doubles
    records: Doubles
    record_room: int
    records_a_step: int
    recorded: int
    reports: Doubles

    # The open member.
    rtol: float
    end: float
    t: float
    t_low: float
    """What rounding has dropped from t."""
    h: float
    y: Doubles
    y_spare: Doubles
    """The state at the end of the step being tried, and after it is accepted, at its start."""
    f: Doubles
    """F at the last step's nodes."""
    f_spare: Doubles
    limits: Doubles
    """Absolute tolerances."""
    noise: Doubles
    """The error that rounding in F causes, per power of h."""
    basis: Doubles
    """That of the last step."""
    last_t: float
    last_t_low: float
    last_h: float
    weights: Doubles
    weights_are_for: float
    """The step size that `weights`, from the table of ratios, predict."""
    own_weights: Doubles
    """Room for weights that are not in the table."""
    dense_weights: Doubles
    positions: Doubles
    """Room for eight numbers."""
    forecast: int
    needs_start: int
    is_singular: int
    """Whether f has no value at the last break."""
    break_t: float
    """The time of the start or the last jump."""
    break_t_low: float
    failures: int
    """In a row."""
    crossings_tried: int
    quick_breaks: int
    close_breaks: int
    is_probing: int
    has_floors: int
    reruns: int
    has_noise: int
    next_stop: int
    next_horizon: int
    next_sample: int
    first_record: int
    next_check: int
    noise_due: int
    collapse_due: int
    stiffness_due: int
    slow_checks: int
    watcher_table: Doubles
    values: Doubles
    """The output of `watch`, `decide` and `reset`."""
    last_fired: int
    stopped: int
    local_error: float
    steps: int
    rejected: int
    evaluations: int
    rounds: int

    # Pausing and threads.
    calls: int
    """Calls of any program so far."""
    pause_at: int
    threads: int
    give_way: int
    """The address of sched_yield."""
    flags: Integers
    shares: Doubles
    task: int
    task_weights: Doubles
    task_basis: Doubles
    task_y: Doubles
    task_f: Doubles
    task_f_old: Doubles
    task_h: float
    task_detail: int

    # Another solver's state, in the order of a sample.
    outside_t: float
    outside_y: Doubles
    outside_f: Doubles


RunStruct = ctypes_form(Run)
