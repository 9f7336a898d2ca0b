"""boot.py NOW_US SCRATCH FIRST_TICK_MS: run main.py with the Pico's modules stood in for."""

import sys

import host
import protocol
import virtual_bus
import virtual_machine
import virtual_select
import virtual_tasks
import virtual_time

sys.modules["time"] = virtual_time
sys.modules["select"] = virtual_select
sys.modules["_asyncio"] = virtual_tasks
sys.modules["machine"] = virtual_machine
sys.modules["pipc.bus"] = virtual_bus

host.ask(protocol.SLEEP, host.now_us)
with open("main.py") as main:
    exec(main.read(), {"__name__": "__main__"})
