"""Starts a board's tasks, restarts those that raise, and feeds the watchdog while all progress."""

import asyncio
import gc
import io
import sys
import time

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from core.journal import Journal
    from core.queue import Queue
    from core.task import Task

# Patience is counted in the supervisor's own passes, not in seconds, so that a card which
# stalls the whole event loop makes no task look hung.
_PATIENCE = const(10)
_RESTARTS = const(5)
_PASSES_PER_COUNT = const(10)
_PASSES_PER_COLLECTION = const(60)
_CALM_MS = const(400)  # after an epoch


class Supervisor:
    """`hung` names the first task that stopped beating. The board must then close and reboot."""

    def __init__(
        self, journal: "Journal", queues: "dict[str, Queue]", feed: "Callable[[], None]"
    ) -> None:
        self._journal = journal
        self._queues = queues
        self._feed = feed
        self._tasks: "list[Task]" = []
        self._beats: "list[int]" = []
        self._idle_passes: "list[int]" = []
        self.passes = 0
        self.hung = ""
        self._epoch, self._epochs = time.ticks_ms(), 0  # the last, and those since the last pause

    def start(self, *tasks: "Task") -> None:
        for task in tasks:
            self._tasks.append(task)
            self._beats.append(-1)
            self._idle_passes.append(0)
            asyncio.create_task(self._keep_running(task))

    def make_way(self) -> None:
        """Call at an epoch that must not be delayed. The checks then fall between such epochs."""
        self._epoch = time.ticks_ms()
        self._epochs += 1

    def pause_ms(self) -> int:
        """Until the next check: a second, or from a half to one and a half to find the calm."""
        epochs, self._epochs = self._epochs, 0
        if epochs != 1:  # a quicker receiver leaves no calm
            return 1000
        return 500 + (500 + _CALM_MS - time.ticks_diff(time.ticks_ms(), self._epoch)) % 1000

    def check(self) -> None:
        """Call after each pause."""
        for index in range(len(self._tasks)):
            task = self._tasks[index]
            idle = self._idle_passes[index] + 1 if task.beats == self._beats[index] else 0
            self._idle_passes[index] = idle
            self._beats[index] = task.beats
            if idle >= _PATIENCE and not self.hung:
                self.hung = task.name
                self._journal.report("task-hung", task.name)
            task.nudge()
        if not self.hung:
            self._feed()
        self.passes += 1
        if self.passes % _PASSES_PER_COUNT == 0:
            self.count(self.passes % _PASSES_PER_COLLECTION == _PASSES_PER_COUNT)

    def count(self, with_heap: bool = True) -> None:
        """Log every counter. Measuring the heap takes a collection, which is 40 ms at 125 MHz."""
        counters = {}
        if with_heap:
            gc.collect()
            counters["heap_free"] = gc.mem_free()
        for name, queue in self._queues.items():
            counters[f"queue.{name}_lost"] = queue.drops
        for task in self._tasks:
            for name, value in task.counters().items():
                counters[f"{task.name}.{name}"] = value
        self._journal.count(counters)

    async def _keep_running(self, task: "Task") -> None:
        for _ in range(_RESTARTS):
            try:
                await task.run()
            except Exception as error:
                self._journal.report("task-crashed", f"{task.name}: {_last_lines(error)}")
            await asyncio.sleep_ms(500)


def _last_lines(error: Exception) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)
    return " ".join(line.strip() for line in text.getvalue().strip().split("\n")[-2:])
