"""`wattbid`, on a system clock that is off by the seconds in a file. Usage: stepped.py FILE ARGUMENTS"""

import mmap
import struct
import sys
import time

if __name__ == "__main__":
    with open(sys.argv[1], "rb") as file:
        offset = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)
    true_time = time.time
    time.time = lambda: true_time() + struct.unpack("q", offset)[0]

    from wattbid.cli import main

    sys.exit(main(sys.argv[2:]))
