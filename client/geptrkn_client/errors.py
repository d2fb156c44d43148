"""Failures that only a client meets. The service's own are in `geptrkn_common.errors`."""

from geptrkn_common.errors import GeptrknError


class ConnectionFailed(GeptrknError, ConnectionError):
    """No reply came from the service."""

    code = "connection_failed"


class UnexpectedReply(GeptrknError):
    """The reply is not one of the service's: a proxy's error page, say, or another program at that URL."""

    code = "unexpected_reply"


class JobCancelled(GeptrknError):
    code = "job_cancelled"
