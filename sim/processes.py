"""Worker processes, and how many cores there are for them.

The executor is loky's, which joblib bundles but does not list in its public interface. Unlike the standard library's,
it needs no `if __name__ == "__main__"` guard in a user's script, and it can kill its workers.
"""

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

__all__ = ["ProcessPoolExecutor", "cpu_count"]
