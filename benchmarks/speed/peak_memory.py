"""Runs a command and prints its peak resident memory in bytes: peak_memory.py SECONDS COMMAND...

A child inherits the peak of the process that starts it, so that process must be a small one.
"""

import resource
import subprocess
import sys

if __name__ == "__main__":
    done = subprocess.run(sys.argv[2:], stdout=subprocess.DEVNULL, timeout=float(sys.argv[1]))
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
    sys.exit(done.returncode)
