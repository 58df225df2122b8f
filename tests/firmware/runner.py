"""Runs one test module under MicroPython, which has no pytest."""

import gc


def main(name):
    module = __import__(name)
    tests = sorted(key for key in dir(module) if key.startswith("test_"))
    for test in tests:
        gc.collect()
        print(test)
        getattr(module, test)()
    print("ran", len(tests))
