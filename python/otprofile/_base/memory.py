"""Refuses quickly what the memory cannot hold."""

from pathlib import Path

# Smaller requests are not worth a look at the system.
_WORTH_CHECKING = 2**28


def require_memory(needed: float, what: str, advice: str, budget: float | None = None) -> None:
    if budget is not None and needed > budget:
        limit = f"max_memory is {size_text(budget)}"
    elif needed > _WORTH_CHECKING and needed > (free := available_memory()):
        limit = f"{size_text(free)} is free"
    else:
        return
    raise MemoryError(f"{what} needs {size_text(needed)}, but {limit}; {advice}")


def available_memory() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    # In a container, the system reports the host's memory.
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            free = min(free, int(Path(limit).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):
            continue
    return max(free, 0)


def size_text(size: float) -> str:
    for unit, name in ((2**40, "TiB"), (2**30, "GiB"), (2**20, "MiB"), (2**10, "KiB")):
        if size >= unit:
            return f"{size / unit:,.1f} {name}"
    return f"{size:.0f} bytes"
