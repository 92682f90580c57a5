"""Worker processes that leave Ctrl-C to the main one."""

import signal


def start_workers(jobs: int | None) -> None:
    """Start the workers that joblib will reuse.

    A terminal sends Ctrl-C to all of them, and one that is still starting would print a traceback.
    So they start with it ignored, and joblib ends them when the main process is interrupted.
    """
    if jobs in (None, 1):
        return
    from joblib import Parallel, delayed

    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        started = Parallel(n_jobs=jobs, return_as="generator")([delayed(int)()])
    finally:
        signal.signal(signal.SIGINT, handler)
    list(started)
