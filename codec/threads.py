"""How many threads to use."""


def thread_count(wanted: int = 0) -> int:
    """`wanted`, or for 0 the cores that this process may use, within a container's CPU quota."""
    if wanted:
        return wanted
    from loky import cpu_count

    return int(cpu_count())
