"""A worker: reads a task from each line of its input, and writes lines of JSON that end with a blank one."""

import json
import os
import queue
import re
import signal
import sys
import threading
import traceback
from typing import Any

from twin import InputError

from .tasks import TASKS, warm_up


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers, sys.stdout = sys.stdout, sys.stderr
    orders: queue.Queue[str] = queue.Queue()
    warm_up()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()

    def send(**message: Any) -> None:
        print(json.dumps(message, allow_nan=False), file=answers, flush=True)

    while True:
        task, asked = json.loads(orders.get())
        try:
            TASKS[task](asked, send)
        except InputError as error:
            line = re.match(r"[^:]*, line (\d+):", str(error))
            send(error=str(error), line=line and int(line[1]))
        except MemoryError:
            send(error="This needs more memory than there is.")
        except Exception as error:
            traceback.print_exc()
            send(error=f"inventory-twin failed with {type(error).__name__}; the terminal has the details.")
        print(file=answers, flush=True)


def _listen(orders: "queue.Queue[str]") -> None:
    for line in sys.stdin:
        orders.put(line)
    # The server has gone, perhaps in the middle of a task.
    os._exit(0)
