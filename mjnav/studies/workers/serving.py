"""A worker process's main loop: trials in on standard input, outcomes out on standard output."""

import os
import pickle
import queue
import sys
import threading
from typing import BinaryIO

from mjnav import __version__
from mjnav.errors import SetupError


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Out of reach of a controller that reads or prints."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes however the parent ends, and then so does this process, even in mid-rollout."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _answer(request: bytes) -> bytes:
    from mjnav.studies.workers.trial import perform

    version, trial = pickle.loads(request)
    try:
        if version != __version__:
            raise SetupError(f"a worker has mjnav {__version__}, not {version}: install the same version everywhere")
        return pickle.dumps(perform(pickle.loads(trial)))
    except SetupError as error:
        return pickle.dumps(error)


def _serve() -> None:
    requests, replies = _private_pipes()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    import mjnav.studies.workers.trial  # noqa: F401 (a broken installation must show before any trial is blamed)

    reply: object = True
    while True:
        sys.stdout.flush()
        pickle.dump(reply, replies)
        replies.flush()
        reply = _answer(inbox.get())


if __name__ == "__main__":
    _serve()
