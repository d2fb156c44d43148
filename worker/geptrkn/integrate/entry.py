"""The stepper's one entry point, so that it is compiled and cached as a whole."""

from geptrkn.integrate.layout import Command
from geptrkn.integrate.machine.compiling import run_at
from geptrkn.integrate.members import close_member, open_member, run_members
from geptrkn.integrate.outside import adopt_step, derive
from geptrkn.integrate.stepping import try_step
from geptrkn.integrate.team import dismiss_helpers, help_out
from geptrkn.integrate.two_step import fill_ratio_table


def obey(address: int, command: int) -> int:
    run = run_at(address)
    if command == Command.RUN.value:
        return run_members(run)
    if command == Command.DERIVE.value:
        return derive(run)
    if command == Command.ADOPT_STEP.value:
        return adopt_step(run)
    if command == Command.TRY_STEP.value:
        return try_step(run)
    if command == Command.OPEN_MEMBER.value:
        return open_member(run)
    if command == Command.CLOSE_MEMBER.value:
        close_member(run)
    elif command == Command.FILL_RATIO_TABLE.value:
        fill_ratio_table(run)
    elif command == Command.DISMISS_HELPERS.value:
        dismiss_helpers(run)
    else:
        help_out(run, command - Command.HELP.value)
    return 0
