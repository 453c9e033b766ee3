"""What loaded code needs of the operating system, and what it tells `perf`."""

import ctypes
import os
import re
import sys
from typing import Any

from llvmlite import binding

from codec.kernels.reports import receive

WINDOWS_SLEEP = """
declare ptr @CreateWaitableTimerExW(ptr, ptr, i32, i32)
declare i32 @SetWaitableTimer(ptr, ptr, i32, ptr, ptr, i32)
declare i32 @WaitForSingleObject(ptr, i32)
declare i32 @CloseHandle(ptr)
declare void @Sleep(i32)

define void @lqv_sleep(i32 %microseconds) {
  %due = alloca i64
  ; 2 asks for high resolution, and 2031619 for all rights of access.
  %timer = call ptr @CreateWaitableTimerExW(ptr null, ptr null, i32 2, i32 2031619)
  %is_missing = icmp eq ptr %timer, null
  br i1 %is_missing, label %coarse, label %fine
fine:
  ; A time from now is negative, in tenths of a microsecond.
  %wide = sext i32 %microseconds to i64
  %tenths = mul i64 %wide, -10
  store i64 %tenths, ptr %due
  call i32 @SetWaitableTimer(ptr %timer, ptr %due, i32 0, ptr null, ptr null, i32 0)
  call i32 @WaitForSingleObject(ptr %timer, i32 1000)
  call i32 @CloseHandle(ptr %timer)
  ret void
coarse:
  call void @Sleep(i32 1)
  ret void
}
"""
"""Windows' `usleep`. Its own `Sleep` either does not sleep, or waits for a tick of 15.6 ms."""


def host_functions() -> dict[str, Any]:
    """By the symbols that compiled code calls them by."""
    if sys.platform == "win32":
        system, library = ctypes.windll.kernel32, ctypes.cdll.msvcrt
        names = re.findall(r"declare \w+ @(\w+)", WINDOWS_SLEEP)
        own = {name: system[name] for name in names}
        own |= {"lqv_offer_core": system.SwitchToThread, "lqv_longjmp": library.longjmp}
    else:
        library = ctypes.CDLL(None)
        own = {"lqv_offer_core": library.sched_yield, "lqv_longjmp": library._longjmp}
        own["lqv_sleep"] = library.usleep
    return own | {"lqv_setjmp": library._setjmp, "lqv_report": receive}


def name_for_perf(name: str, address: int, code: bytes) -> None:
    """Add the function of an object file to the map in which Linux's `perf` looks up new code."""
    if sys.platform == "linux":
        sections = binding.ObjectFileRef.from_data(code).sections()
        size = sum(section.size() for section in sections if section.is_text())
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW
        with open(os.open(f"/tmp/perf-{os.getpid()}.map", flags, 0o600), "w") as file:
            file.write(f"{address:x} {size:x} {name}\n")
