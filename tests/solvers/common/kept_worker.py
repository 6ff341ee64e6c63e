"""A child process that serves one run after another, which spares a test the second it takes to start."""

from collections import defaultdict

from hybrid_relief.solvers.common.worker import Finished, Worker

_idle = defaultdict(list)  # by the modules that the process has imported


class _KeptWorker(Worker):
    def __init__(self, *modules):
        super().__init__(*modules)
        self._modules, self._has_failed = modules, False

    def receive(self, timeout):
        message = super().receive(timeout)
        self._has_failed |= isinstance(message, Finished) and bool(message.failure)
        return message

    def close(self):
        """Keep the process if it is idle. One that is at work or has failed is ended, as in any run."""
        if self.busy or self._has_failed:
            super().close()
        elif self not in _idle[self._modules]:
            _idle[self._modules].append(self)


def kept_worker(*modules):
    """Return an idle process, or else a new one. Those left at the end of the tests end with their parent."""
    try:
        return _idle[modules].pop()
    except IndexError:
        return _KeptWorker(*modules)
