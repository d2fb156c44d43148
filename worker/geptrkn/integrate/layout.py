"""The stepper's tables, by position, and the codes that it exchanges with Python."""

from enum import IntEnum

EPSILON = 2.0**-52
TINY = 1e-307
"""The least absolute tolerance. Its reciprocal is finite."""

# A row holds x and v. A *slot* is the position of an x or a v in the state, the limits or the noise.
ROW = 2
ROWS_A_VECTOR = 4
READS_X, READS_V, READS_BOTH = 1, 2, 3

# A *basis* describes the polynomial through eight values of F. Methods with fewer nodes repeat the first,
# with weight 0. INSIDE and AHEAD are series for its integrals from the step's start and from its end.
NODES, END_X, END_V = 0, 8, 16
CHECK_1, CHECK_2 = 24, 32
"""Rows of weights that estimate an error: the top two Legendre terms, or the embedded method's difference."""
INSIDE, AHEAD, SERIES_X, BASIS_SIZE = 40, 168, 64, 296

# *Weights* turn eight values of F into eight stages. They begin like a basis: the stages' positions, then the
# weights that predict the step's end. Positions count from the step's start, but in the table of ratios from
# the start of the step before.
STAGE_X, STAGE_V, WEIGHTS_SIZE = 24, 88, 152

# A step's size over the last one's is a power of 2^(1/16), so its weights come from a table.
RATIOS_PER_OCTAVE = 16
LEAST_RATIO, GREATEST_RATIO = -16, 9
LEVELS_PER_OCTAVE, GAIN_BITS = 256, 20
"""The fixed-point scales of an error's logarithm, and of the gain on it."""

HORIZON_LEAD = 2.5
"""The horizon is at least this many steps away, so steps near a feature by degrees."""

# Each watched function, an event or a guard, has a row of these.
SIDE, THRESHOLD, RESIDUAL, HEADING, FIRED, ROUGH, FIRED_AFTER, EXTENT, WATCHER_SIZE = range(9)
# Each event has a row of these; its assignments are rows FIRST_SET up to LAST_SET of the reset program.
DIRECTION, STOPS, FIRST_SET, LAST_SET, EVENT_SIZE = 0, 1, 2, 3, 4
# The record of an event begins with these, and goes on with the state.
OF_MEMBER, OF_EVENT, AT_TIME, RECORD_HEAD = 0, 1, 2, 3
# A member's report begins with these, and goes on with each named state's peak, then its noise.
SAMPLES, REACHED, STOPPED, LOCAL_ERROR, STEPS, REJECTED, EVALUATIONS, ROUNDS, REPORT_HEAD = range(9)

CACHE_LINE = 16
"""Entries between two threads' flags."""


class Status(IntEnum):
    GOING = 0
    FINISHED = 1
    PAUSED = 2
    FULL = 3
    """The samples or the event records need more room."""
    WANTS_NOISE = 4
    """Rounding in f may be what holds the step back."""
    CRAWLING = 5
    """The solution barely moves in a step, as on a stiff problem."""
    STEP_TOO_SMALL = 6
    NOT_FINITE = 7
    CHATTERING = 8


class Command(IntEnum):
    RUN = 0
    """Go on through the members, until all are done or one needs attention."""
    CLOSE_MEMBER = 1
    FILL_RATIO_TABLE = 2
    OPEN_MEMBER = 3
    DERIVE = 4
    ADOPT_STEP = 5
    TRY_STEP = 6
    DISMISS_HELPERS = 7
    HELP = 8
    """Plus the thread's number: take a share of the work until dismissed."""
